import { once } from "node:events";
import { request } from "node:http";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import type { Portal } from "./portal";

/** Where the service can be found. `/run` is the lab's own. */
export const serviceFile = (name: "azure.sock" | "providers.port") =>
  join(process.env.LAB_AZURE_DIR ?? "/run/lab", name);

type Remote<T> = {
  [Method in keyof T]: T[Method] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Awaited<Result>>
    : never;
};

async function call(method: string, args: unknown[]): Promise<unknown> {
  const outgoing = request({
    socketPath: serviceFile("azure.sock"),
    method: "POST",
    path: `/${method}`,
    agent: false,
  });
  const [response] = await once(outgoing.end(JSON.stringify(args)), "response");
  const { result, error } = (await json(response)) as { result?: unknown; error?: string };
  if (error !== undefined) throw new Error(error);
  return result;
}

/** The running lab's Azure. Its methods are those of `Portal`, each returning a promise. */
export const azure = new Proxy({} as Remote<Portal>, {
  get: (_, method: string) => (method === "then" ? undefined : (...args: unknown[]) => call(method, args)),
});
