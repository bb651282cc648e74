import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { Readable, Writable } from "node:stream";
import { runCommandLine } from "../../../fleet/cli/program";

export const subscription = "0a1b2c3d-aaaa-4bbb-8ccc-ddddeeeeffff";
export const subnetId = `/subscriptions/${subscription}/resourceGroups/saas-rg/providers/Microsoft.Network/virtualNetworks/saas/subnets/endpoints`;
export const alias = `egress.${subscription}.eastus.azure.privatelinkservice`;

export const defaults = {
  corporate: { cluster: { resourceGroupName: "corp-rg", name: "corp-aks" }, natSubnetName: "pls" },
  workload: { cluster: { resourceGroupName: "saas-rg", name: "saas-aks" }, subnetId },
};

export const proxyFor = (consumers, config = {}) => ({
  corporate: {
    consumers: Object.fromEntries(
      consumers.map((name, index) => [name, { subscriptionIds: [subscription.replace(/.$/, index)] }]),
    ),
    ...config,
  },
});

/** A workload of `proxy`, or of another company's. */
export const workload = (name, proxy?, config = {}) => ({
  proxy,
  workload: { namespaces: [name], ...(proxy ? {} : { alias }), ...config },
});

export const workloads = (names, proxy?) =>
  Object.fromEntries(names.map((name) => [name, workload(name, proxy)]));

const root = mkdtempSync(join(tmpdir(), "fleet-test-"));
process.on("exit", () => rmSync(root, { recursive: true }));

/** A new folder with these files. */
export function folderWith(files = {}) {
  const folder = mkdtempSync(join(root, "case-"));
  for (const [name, content] of Object.entries<string | Buffer>(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export function screen(properties = {}) {
  const stream = Object.assign(
    new Writable({ write: (chunk, _, done) => ((stream.text += chunk), done()) }),
    { text: "", ...properties },
  );
  return stream;
}

/** Runs the command line in this process. */
export async function cli(args, { input = [] as (string | Buffer)[], isTTY = false } = {}) {
  const stdin = Object.assign(Readable.from(input.map((chunk) => Buffer.from(chunk))), { isTTY });
  const [stdout, stderr] = [screen(), screen()];
  const code = await runCommandLine(args, { stdin, stdout, stderr, env: {} });
  return { code, stdout: stdout.text, stderr: stderr.text };
}
