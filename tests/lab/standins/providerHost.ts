import { once } from "node:events";
import { writeFile } from "node:fs/promises";
import { createServer, type AddressInfo } from "node:net";
import { serveProvider } from "./grpcProvider";
import type { Provider } from "./provider";

export type ProviderFactories = Record<string, (env: Record<string, string>) => Provider>;

/** Answers `bin/launch-provider`: each connection gets a provider server that lasts as long as it does. */
export async function hostProviders(portFile: string, factories: ProviderFactories) {
  const host = createServer((launcher) => {
    let received = "";
    launcher.setEncoding("utf8").on("error", () => launcher.destroy());
    launcher.on("data", async (chunk) => {
      received += chunk;
      if (!received.endsWith("\0\0")) return;
      const [name, ...variables] = received.slice(0, -2).split("\0");
      const env = Object.fromEntries(variables.map((variable) => variable.split(/=(.*)/s, 2)));
      const { port, stop } = await serveProvider(name, factories[name](env));
      if (launcher.destroyed) stop();
      else launcher.on("close", stop).write(`${port}\n`);
    });
  });
  await once(host.listen(0, "127.0.0.1"), "listening");
  await writeFile(portFile, `${(host.address() as AddressInfo).port}\n`);
  return host;
}
