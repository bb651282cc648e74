/** The demo's steps, run inside the lab. Each shows a command and its output, and fails if that is not as told. */
import { styleText } from "node:util";
import { attempt, lab, run, waitFor, type Pod, type Tenant } from "../lab";
import { auditLines } from "./auditLog";
import { allowedUrl, corporateConfig, deniedUrl, workloadConfig, writeStackConfig } from "./configs";

const cwd = lab.rootProject();
const styled = (style: "bold" | "green", text: string) =>
  process.stdout.isTTY ? styleText(style, text) : text;
const heading = (text: string) => console.log(`\n${styled("bold", `== ${text}`)}\n`);

function confirm(holds: boolean, claim: string): void {
  if (!holds) throw new Error(`The demo expected this, and it is not so: ${claim}`);
  console.log(styled("green", `✔ ${claim}`));
}

async function deploy(tenant: Tenant, stack: string, config: object) {
  const options = { cwd, env: { ...process.env, ...tenant.env } };
  console.log(`$ cat Pulumi.${stack}.yaml\n${writeStackConfig(cwd, stack, config)}`);
  await run(["pulumi", "stack", "init", stack], options);
  const up = ["pulumi", "up", "--stack", stack, "--yes", "--skip-preview"];
  console.log(`$ ${up.join(" ")}`);
  const { code } = await attempt(up, { ...options, stdio: ["ignore", "inherit", "inherit"] });
  confirm(code === 0, `The ${stack} stack is deployed.`);
  return JSON.parse(await run(["pulumi", "stack", "output", "--stack", stack, "--json"], options));
}

async function curl(pod: Pod, ...args: string[]) {
  console.log(`pod$ curl ${args.map((arg) => (arg === "*" ? "'*'" : arg)).join(" ")}`);
  const outcome = await pod.exec("curl", "--silent", "--show-error", "--max-time", "10", ...args);
  console.log((outcome.stdout + outcome.stderr).replace(/command terminated.*/, "").trim());
  return outcome;
}

const addressSeen = ({ code, stdout }: { code: number; stdout: string }) =>
  code === 0 ? JSON.parse(stdout).address : undefined;

async function tour(): Promise<void> {
  const { corporate, workload } = lab;
  const [namespace = ""] = workloadConfig.namespaces;
  console.log("\nTwo tenants, both on 10.2.0.0/16, with no route between them.");
  console.log("Kubernetes, Squid and Pulumi are real. Azure and the internet are stand-ins on this machine.");

  heading("Before: a pod in the workload tenant goes straight to the internet");
  await workload.createNamespace(namespace);
  const before = await curl(await workload.runPod({ namespace, name: "before" }), allowedUrl);
  confirm(
    addressSeen(before) === workload.publicAddress,
    `The site sees the workload tenant, ${workload.publicAddress}.`,
  );

  heading("The corporate tenant deploys the proxy");
  const proxy = await deploy(corporate, "corporate", corporateConfig);

  heading("The workload tenant connects to it");
  await deploy(workload, "workload", workloadConfig);

  heading("After: a new pod, whose manifest mentions no proxy");
  const pod = await workload.runPod({ namespace, name: "after" });
  const allowed = await curl(pod, allowedUrl);
  confirm(
    addressSeen(allowed) === corporate.publicAddress,
    `An allowed site answers, and sees the corporate tenant, ${corporate.publicAddress}.\n`,
  );
  const denied = await curl(pod, deniedUrl);
  confirm(denied.code !== 0 && denied.stderr.includes("403"), "Any other site is refused.\n");
  const direct = await curl(pod, "--noproxy", "*", allowedUrl);
  confirm([7, 28].includes(direct.code), "Going around the proxy is blocked.");

  heading("The proxy's audit log");
  const lines = await waitFor("two audit lines", async () => {
    const found = await auditLines(proxy.namespace);
    return found.length >= 2 && found;
  });
  console.log(lines.join("\n"));
  const decisions = lines.map((line) => JSON.parse(line).decision);
  confirm(decisions.join() === "allow,deny", "One line for each request that reached the proxy.");
  console.log("\nTo try it by hand: npm run lab");
}

tour().catch((error) => {
  console.error(`\n${error.message}`);
  process.exitCode = 1;
});
