-- What the tests' Ardour scripts begin with. FOLDER is theirs, and RATE is the session's.
AudioEngine:set_backend("None (Dummy)", "", "")

function open_project()
  assert(load_session(FOLDER .. "/project", "project"))
  -- Ardour connects a new track in a thread of its own, which may not have run before the save.
  local track, master = Session:route_by_name("Take"):output(), Session:master_out():input()
  for channel = 0, 1 do
    track:audio(channel):connect(master:audio(channel):name())
  end
end

function set_tempo(bpm)
  local map = Temporal.TempoMap.fetch_writable()
  map:set_tempo(Temporal.Tempo(bpm, bpm, 4), Temporal.timepos_t(0))
  Temporal.TempoMap.update(map)
end

-- Put a plugin on the track, and return it.
function add_plugin(name, format)
  local plugin = ARDOUR.LuaAPI.new_plugin(Session, name, ARDOUR.PluginType[format], "")
  assert(not plugin:isnil(), "Ardour does not list " .. name)
  Session:route_by_name("Take"):add_processor_by_index(plugin, 0, nil, true)
  return plugin
end

function index_of(plugin, title)
  local inner, n = plugin:to_insert():plugin(0), 0
  for port = 0, inner:parameter_count() - 1 do
    if inner:parameter_is_control(port) then
      if inner:parameter_label(port) == title then return n end
      n = n + 1
    end
  end
  error("there is no control " .. title)
end

function set(plugin, title, value)
  assert(ARDOUR.LuaAPI.set_processor_param(plugin, index_of(plugin, title), value), title)
end

-- Points are pairs of a frame and a value.
function automate(plugin, title, points)
  local list = ARDOUR.LuaAPI.plugin_automation(plugin, index_of(plugin, title))
  for _, point in ipairs(points) do
    list:add(Temporal.timepos_t(point[1]), point[2], false, true)
  end
  local port = plugin:to_insert():plugin(0):nth_parameter(index_of(plugin, title), false)
  local id = Evoral.Parameter(ARDOUR.AutomationType.PluginAutomation, 0, port)
  plugin:to_automatable():automation_control(id, false):set_automation_state(ARDOUR.AutoState.Play)
end

function load_preset(plugin, title)
  local inner = plugin:to_insert():plugin(0)
  assert(inner:load_preset(inner:preset_by_label(title)), "there is no preset " .. title)
end

function render(name, first, last)
  ARDOUR.LuaAPI.usleep(300000) -- for the engine to take up what was set
  local export = Session:simple_export()
  export:set_name(name)
  export:set_folder(FOLDER)
  export:set_range(first, last)
  assert(export:set_preset(FLOAT_WAV) and export:check_outputs() and export:run_export())
end
