"""The loop of the echo, chorus, flanger, vibrato, Doppler effect and pitch shifter."""
