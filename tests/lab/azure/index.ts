import type { World } from "./world";

export { accounts, type Account } from "./accounts";
export { azure } from "./client";
export { clusterVariants } from "./clusterVariants";
export type { Site, World } from "./world";

/** Starts the stand-in inside a world whose clusters are up. Loaded late, since tests need only the client. */
export function startAzure(world: World) {
  const { startService } = require("./service") as typeof import("./service");
  return startService(world);
}
