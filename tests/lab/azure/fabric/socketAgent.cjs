// Runs inside one network namespace and opens sockets there for its parent. A socket keeps the namespace that
// it was made in, so the parent can use it from outside.
const net = require("node:net");

process.on("disconnect", () => process.exit());
process.on("message", ({ id, listen, dial }) => {
  const fail = (error) => process.send({ id, error: error.message });
  if (listen) {
    const server = net.createServer((early) => early.destroy()).on("error", fail);
    server.listen(listen, () => process.send({ id }, server, () => server.close()));
  } else {
    // Paused, so that nothing is read before the parent has it.
    const socket = new net.Socket().pause().on("error", fail);
    socket.setTimeout(dial.timeoutMs, () => socket.destroy(new Error("connect timed out")));
    socket.connect(dial, () => process.send({ id }, socket.setTimeout(0)));
  }
});
