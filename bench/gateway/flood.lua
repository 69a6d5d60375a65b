-- Sends the bodies of a file in turn, and counts the replies that are not masked, or unmasked, as they should be.
local requests, turn = {}, 0
local threads = {}
local wanted, unwanted

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  for body in io.lines(args[1]) do
    table.insert(requests, wrk.format("POST", nil, nil, body))
  end
  wanted, unwanted, wrong = args[2], args[3], 0
end

function request()
  turn = turn % #requests + 1
  return requests[turn]
end

function response(status, _, body)
  if status ~= 200 or not body:find(wanted, 1, true) or body:find(unwanted, 1, true) then
    wrong = wrong + 1
    example = status .. " " .. body:sub(1, 300)
  end
end

function done(summary, latency)
  local errors = summary.errors
  local failed = threads[1]:get("wrong") + errors.connect + errors.read + errors.write + errors.timeout
  print("figures", summary.requests, summary.duration, latency:percentile(50), latency:percentile(99), failed)
  print(threads[1]:get("example") or "")
end
