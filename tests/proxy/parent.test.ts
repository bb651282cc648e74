import { expect } from "chai";
import { once } from "node:events";
import http from "node:http";
import net from "node:net";
import { origin } from "../lab/client/origin";
import { waitFor } from "../lab/support/wait";
import { createAuthority, startWithTls } from "./support/authority";
import { connect, get, getSecure, seenBy } from "./support/client";
import { describeOnEachSquid, without } from "./support/pod";

const parent = { host: "127.0.0.80", port: 8080, username: "CORP\\egress", password: `p@ss "w" %41 #:\\` };
const allow = [".example.com"];

/** A firewall's proxy. It wants the credentials above, and leads every tunnel to the origin. */
async function startParent() {
  const seen = [];
  const isAdmitted = ({ url, headers }) => {
    seen.push(url);
    return headers["proxy-authorization"] === `Basic ${btoa(`${parent.username}:${parent.password}`)}`;
  };
  const server = http.createServer((request, response) =>
    response
      .writeHead(isAdmitted(request) ? 200 : 407, { connection: "close" })
      .end(JSON.stringify(request.headers)),
  );
  server.on("connect", (request, socket) => {
    if (!isAdmitted(request)) return void socket.end("HTTP/1.1 407 No\r\n\r\n");
    const upstream = net.connect(443, origin.address);
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    socket
      .on("error", () => upstream.destroy())
      .pipe(upstream.on("error", () => socket.destroy()))
      .pipe(socket);
  });
  await once(server.listen(parent.port, parent.host), "listening");
  return { seen, stop: () => server.close() };
}

describeOnEachSquid("a parent proxy", (world) => {
  let firewall;
  beforeEach(async () => (firewall = await startParent()));
  afterEach(() => firewall.stop());

  it("gets every allowed request, with its own credentials and never the consumer's", async () => {
    const password = "sixteen-characters";
    await world.start({ parent, identity: "password", consumers: { acme: { allow, password } } });
    const options = { credentials: `acme:${password}` };
    expect((await getSecure("www.example.com", options)).status).to.equal(200);
    const answer = await get("http://www.example.com/a?b", options);
    expect(answer.status).to.equal(200);
    expect(seenBy(answer)).not.to.have.any.keys("via", "x-forwarded-for");
    for (const name of [
      "denied.example.org",
      "private.example.com",
      "private-v6.example.com",
      "missing.example.com",
    ])
      expect((await connect(`${name}:443`, options)).status, name).to.equal(403);
    expect(firewall.seen).to.deep.equal(["www.example.com:443", "http://www.example.com/a?b"]);
  });

  it("gets names that only it can resolve, where that is asked for", async () => {
    await world.start({ allow, parent: { ...parent, allowUnresolved: true } });
    expect((await connect("missing.example.com:443")).status).to.equal(200);
    expect((await connect("private.example.com:443")).status).to.equal(403);
  });

  it("is never gone around when it is down", async () => {
    const statuses = async () => [
      (await connect("www.example.com:443")).status,
      (await get("http://www.example.com/")).status,
    ];
    await world.start({ allow, parent });
    expect(await statuses()).to.deep.equal([200, 200]);
    firewall.stop();
    // By default Squid takes a parent for dead after ten failures, and chooses differently from then on.
    for (let tries = 0; tries < 12; tries++)
      for (const status of await statuses()) expect(status).to.be.at.least(500);
    firewall = await startParent();
    await waitFor("requests to pass again", async () => (await statuses()).join() === "200,200", {
      timeoutMs: 30_000,
    });
    firewall.stop();
    await world.start({ allow, parent }, without("never_direct"));
    expect(await statuses(), "control").to.deep.equal([200, 200]);
  });

  for (const mode of ["checkServerName", "inspect"]) {
    it(`works with TLS mode ${mode}`, async () => {
      await startWithTls(world, await createAuthority(), { mode }, { allow, parent });
      expect((await getSecure("www.example.com", { verify: false })).status).to.equal(200);
      expect((await connect("denied.example.org:443")).status).to.equal(403);
      expect(firewall.seen).to.deep.equal(["www.example.com:443"]);
    });
  }
});
