// Ends once this pod's policy is in force: one beacon process answers on its allowed port, before and after its
// forbidden port does not. A dead beacon therefore never passes for a policy.
const { connect } = require("node:net");
const { text } = require("node:stream/consumers");
const { setTimeout: sleep } = require("node:timers/promises");

/** @type {{ service: string, allowedPort: number, forbiddenPort: number, timeoutSeconds: number }} */
const { service, allowedPort, forbiddenPort, timeoutSeconds } = JSON.parse(process.argv.at(-1) ?? "");
const refusals = ["ECONNREFUSED", "EHOSTUNREACH", "ENETUNREACH"];
const silenceMs = 300;

/** @type {(host: string) => Promise<string>} */
const greet = (host) =>
  text(connect({ host, port: allowedPort, signal: AbortSignal.timeout(1000) })).catch(() => "");

/** @type {() => Promise<string | undefined>} */
async function obstacle() {
  const silent = `the beacon at ${service} does not answer. Check its pods`;
  const started = Date.now();
  const greeting = await greet(service);
  const [host] = greeting.split(" ");
  if (!host) return silent;

  // Three tries, so that one lost packet does not pass for a drop.
  let passed = false;
  const sockets = [1, 2, 3].map(() => connect(forbiddenPort, host));
  const tries = sockets.map(async (socket) => {
    const code = await new Promise((done) =>
      socket.on("connect", done).on("error", (error) => done(Object(error).code)),
    );
    passed ||= !refusals.includes(code);
  });
  await Promise.race([Promise.all(tries), sleep(silenceMs + 2 * (Date.now() - started))]);
  const isAlive = (await greet(host)) === greeting;
  for (const socket of sockets) socket.destroy();
  if (passed) return "a port that the policy forbids is still open. Check the cluster's policy engine";
  return isAlive ? undefined : silent;
}

async function hold() {
  const deadline = Date.now() + timeoutSeconds * 1000;
  for (let reason; (reason = await obstacle()); await sleep(100)) {
    if (Date.now() < deadline) continue;
    console.error(
      `This pod's network policy is not known to be in force after ${timeoutSeconds} s: ${reason}.`,
    );
    process.exit(1);
  }
  process.exit(0);
}

process.on("SIGTERM", () => process.exit(1));
void hold();
