import { execFile } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { get, type RequestOptions } from "node:https";
import { homedir } from "node:os";
import { dirname, resolve } from "node:path";
import { json } from "node:stream/consumers";
import { promisify } from "node:util";
import { parse } from "yaml";

/**
 * Reads from a cluster for preflight checks. The provider's `.get()` cannot do that: it ends the program when
 * the object is missing.
 */
export type ClusterRead<T> =
  { state: "found"; object: T } | { state: "missing" } | { state: "unreadable"; reason: string };

type Settings = Record<string, string | undefined>;

interface ExecPlugin {
  apiVersion: string;
  command: string;
  args?: string[];
  env?: { name: string; value: string }[] | null;
}

interface Kubeconfig {
  "current-context"?: string;
  contexts?: { name: string; context: Settings }[];
  clusters?: { name: string; cluster: Settings }[];
  users?: { name: string; user: Settings & { exec?: ExecPlugin } }[];
}

interface Session {
  server: string;
  options: RequestOptions;
}

const timeoutMs = 20_000;
const sessionLifetimeMs = 60_000;
/** One sign-in serves all the reads of a preview. */
const sessions = new Map<string, Promise<Session>>();

/** One GET of an API path. Never throws. `kubeconfig` is text or a path. */
export async function readFromCluster<T>(
  kubeconfig: string | undefined,
  path: string,
): Promise<ClusterRead<T>> {
  if (kubeconfig === undefined) return { state: "unreadable", reason: "no kubeconfig is at hand" };
  try {
    const { server, options } = await sessionOf(kubeconfig);
    return await new Promise((settle, reject) => {
      get(`${server}${path}`, { ...options, signal: AbortSignal.timeout(timeoutMs) }, (response) => {
        const { statusCode } = response;
        if (statusCode === 200) {
          json(response).then((object) => settle({ state: "found", object: object as T }), reject);
          return;
        }
        response.resume();
        if (statusCode === 404) settle({ state: "missing" });
        else reject(new Error(`the API server answered ${statusCode}`));
      }).on("error", reject);
    });
  } catch (error) {
    // Further lines can quote the kubeconfig.
    return { state: "unreadable", reason: (error as Error).message.split("\n")[0] ?? "" };
  }
}

function sessionOf(kubeconfig: string): Promise<Session> {
  let session = sessions.get(kubeconfig);
  if (session === undefined) {
    sessions.set(kubeconfig, (session = signIn(kubeconfig)));
    setTimeout(() => sessions.delete(kubeconfig), sessionLifetimeMs).unref();
  }
  return session;
}

async function signIn(kubeconfig: string): Promise<Session> {
  const asPath = kubeconfig.replace(/^~(?=\/)/, homedir());
  const file = existsSync(asPath) ? asPath : undefined;
  const config = parse(file === undefined ? kubeconfig : readFileSync(file, "utf8")) as Kubeconfig;
  const context = config.contexts?.find(({ name }) => name === config["current-context"])?.context;
  const cluster = config.clusters?.find(({ name }) => name === context?.cluster)?.cluster;
  const user = config.users?.find(({ name }) => name === context?.user)?.user;
  if (cluster?.server === undefined) throw new Error("the kubeconfig's current context names no server");

  const pem = (settings: Settings | undefined, key: string) => {
    const [data, path] = [settings?.[`${key}-data`], settings?.[key]];
    if (data !== undefined) return Buffer.from(data, "base64");
    return path === undefined ? undefined : readFileSync(resolve(dirname(file ?? "."), path));
  };
  const issued = user?.exec ? await runPlugin(user.exec) : {};
  const token = issued.token ?? user?.token;
  return {
    server: cluster.server.replace(/\/$/, ""),
    options: {
      agent: false,
      ca: pem(cluster, "certificate-authority"),
      servername: cluster["tls-server-name"],
      cert: issued.clientCertificateData ?? pem(user, "client-certificate"),
      key: issued.clientKeyData ?? pem(user, "client-key"),
      headers: token === undefined ? {} : { authorization: `Bearer ${token}` },
    },
  };
}

async function runPlugin({ apiVersion, command, args = [], env }: ExecPlugin): Promise<Settings> {
  const request = { apiVersion, kind: "ExecCredential", spec: { interactive: false } };
  const { stdout } = await promisify(execFile)(command, args, {
    timeout: timeoutMs,
    env: {
      ...process.env,
      ...Object.fromEntries((env ?? []).map(({ name, value }) => [name, value])),
      KUBERNETES_EXEC_INFO: JSON.stringify(request),
    },
  }).catch((error: NodeJS.ErrnoException) => {
    // The original message repeats the arguments, which can hold a secret.
    throw new Error(`${command} failed (${error.code})`);
  });
  return (JSON.parse(stdout) as { status?: Settings }).status ?? {};
}
