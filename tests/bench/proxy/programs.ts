import { readFileSync } from "node:fs";
import path from "node:path";
import { cached } from "../../lab/prepare/cache";
import { squid6Root } from "../../lab/prepare/debianRoots";
import { smokescreen } from "../../lab/prepare/goPrograms";
import { LabError } from "../../lab/support/labError";
import { attempt, run } from "../../lab/support/run";

/** The paths of what the benchmark runs. The first call builds them, and so must be outside the lab's world. */
export async function programs() {
  const tinyproxy = (await attempt(["sh", "-c", "command -v tinyproxy"])).stdout.trim();
  if (!tinyproxy)
    throw new LabError("The benchmark needs tinyproxy on PATH. Install Debian's tinyproxy-bin.");
  const source = path.join(__dirname, "load");
  const built = await cached({
    name: "load",
    title: "Building the load generator",
    inputs: readFileSync(path.join(source, "main.go"), "utf8"),
    build: (folder) => run(["env", "CGO_ENABLED=0", "go", "build", "-o", folder], { cwd: source }),
  });
  return {
    tinyproxy,
    load: path.join(built, "load"),
    smokescreen: await smokescreen(),
    root: await squid6Root(),
  };
}
