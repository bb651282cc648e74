/** The origin's process: web servers and echo servers on the addresses that it is given. */
import { spawn } from "node:child_process";
import dgram from "node:dgram";
import { once } from "node:events";
import { appendFileSync, readFileSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import net from "node:net";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import tls from "node:tls";
import type { SeenRequest } from "../client/origin";
import { files, internet } from "../plan";
import { announceReady } from "./daemon";

const [site, ...addresses] = process.argv.slice(2) as [string, ...string[]];
const block = Buffer.alloc(256 * 1024, "x");

function* bytes(count: number) {
  for (let left = count; left > 0; left -= block.length)
    yield block.subarray(0, Math.min(left, block.length));
}

async function* trickle(kibibytes: number) {
  for (let sent = 0; sent < kibibytes; sent++) yield await sleep(100, block.subarray(0, 1024));
}

/** Git's smart HTTP protocol, version 0, for fetching only. */
function serveGit(request: http.IncomingMessage, response: http.ServerResponse) {
  const listing = request.method === "GET";
  response.setHeader("content-type", `application/x-git-upload-pack-${listing ? "advertisement" : "result"}`);
  if (listing) response.write("001e# service=git-upload-pack\n0000");
  const flags = ["--stateless-rpc", ...(listing ? ["--advertise-refs"] : [])];
  const git = spawn("git", ["upload-pack", ...flags, `${files.site}/work`]);
  return Promise.all([pipeline(request, git.stdin), pipeline(git.stdout, response)]);
}

async function answer(request: http.IncomingMessage, response: http.ServerResponse) {
  const seen: SeenRequest = {
    address: request.socket.remoteAddress!,
    site,
    method: request.method!,
    url: request.url!,
    headers: request.headers as Record<string, string>,
    serverName: (request.socket as tls.TLSSocket).servername || undefined,
  };
  const json = `${JSON.stringify(seen)}\n`;
  appendFileSync(files.requestLog, json);

  const url = new URL(request.url!, "http://origin");
  const [, route, argument] = url.pathname.split("/");
  const number = Number(argument);
  const send = (length: number, body: Iterable<Buffer> | AsyncIterable<Buffer>) =>
    pipeline(Readable.from(body), response.writeHead(200, { "content-length": length }));
  if (route === "repo.git") return serveGit(request, response);
  if (route === "bytes") return send(number, bytes(number));
  if (route === "slow") return send(number * 10 * 1024, trickle(number * 10));
  if (route === "redirect") return response.writeHead(302, { location: url.searchParams.get("to")! }).end();
  response.statusCode = route === "status" ? number : 200;
  return response.setHeader("content-type", "application/json").end(json);
}

const listener: http.RequestListener = (request, response) =>
  void answer(request, response).catch(() => response.destroy());

const keyPair = (name: string) => ({
  cert: readFileSync(`${files.site}/${name}.crt`),
  key: readFileSync(`${files.site}/${name}.key`),
});
const untrusted = tls.createSecureContext(keyPair("untrusted"));
const secure: https.ServerOptions = {
  ...keyPair("trusted"),
  SNICallback: (name, done) => done(null, name === internet.names.untrusted ? untrusted : undefined),
};

const echo = (socket: net.Socket) => socket.on("error", () => socket.destroy()).pipe(socket);

function udpEcho(): dgram.Socket {
  const socket = dgram.createSocket("udp4");
  return socket.on("message", (message, { port, address }) => socket.send(message, port, address, () => {}));
}

const servers = addresses.flatMap((host) => [
  ...internet.httpPorts.map((port) => http.createServer(listener).listen(port, host)),
  ...internet.httpsPorts.map((port) => https.createServer(secure, listener).listen(port, host)),
  ...internet.echoPorts.map((port) => net.createServer(echo).listen(port, host)),
  ...internet.echoPorts.map((port) => udpEcho().bind(port, host)),
]);
void Promise.all(servers.map((server) => once(server, "listening"))).then(announceReady);
