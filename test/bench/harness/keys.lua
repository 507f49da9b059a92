-- For wrk: each request is for a random key. Arguments: the method, the number of keys (0 for the bare URL), the body's size,
-- and the step from one key's number to the next.
local keys, stride, head, tail

function init(args)
  keys = tonumber(args[2])
  stride = tonumber(args[4])
  local body
  if tonumber(args[3]) > 0 then body = io.open("/dev/urandom", "rb"):read(tonumber(args[3])) end
  local template = wrk.format(args[1], wrk.path .. "@", nil, body)
  local mark = template:find("@", 1, true)
  head, tail = template:sub(1, mark - 1), template:sub(mark + 1)
  math.randomseed(os.time())
end

function request()
  return head .. (keys > 0 and string.format("key-%07d", (math.random(keys) - 1) * stride) or "") .. tail
end

function done(summary, latency)
  io.write(string.format("figures %d %d %d %d\n", summary.requests, summary.duration, summary.bytes, latency:percentile(99)))
end
