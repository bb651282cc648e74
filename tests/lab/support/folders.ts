import os from "node:os";
import path from "node:path";

export const checkoutDir = path.resolve(__dirname, "../../..");

/** Outside the checkout, so that a fresh clone finds the programs already built. */
export const cacheDir = path.resolve(
  process.env.LAB_CACHE ??
    path.join(process.env.XDG_CACHE_HOME ?? path.join(os.homedir(), ".cache"), "aks-private-egress-lab"),
);
