// Listens on one port that the policy allows and one that it forbids, for the startup hold to compare.
const { randomUUID } = require("node:crypto");
const { createServer } = require("node:net");

/** @type {{ allowedPort: number, forbiddenPort: number }} */
const { allowedPort, forbiddenPort } = JSON.parse(process.argv.at(-1) ?? "");
const id = randomUUID();

/** @type {(socket: import("node:net").Socket) => void} */
function answer(socket) {
  socket.on("error", () => socket.destroy()).end(`${socket.localAddress} ${id}`, () => socket.destroy());
}

// In this order, so that an answer on the allowed port proves that the forbidden one is listening.
createServer(answer).listen(forbiddenPort, "0.0.0.0", () =>
  createServer(answer).listen(allowedPort, "0.0.0.0"),
);
process.on("SIGTERM", () => process.exit(0));
