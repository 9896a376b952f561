"""Tags and pictures, as each format spells them."""
