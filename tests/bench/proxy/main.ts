/** `npm run bench:proxy`. Takes `--rounds=9`, and `--only=none,two` with keys from contenders.ts. */
import { exitAfter, script, withWorld } from "../../lab/driver";
import { programs } from "./programs";

exitAfter(async () => {
  await programs();
  const command = script(require.resolve("./measure"), ...process.argv.slice(2));
  return withWorld({ name: "bench-proxy", clusters: false }, (world) => world.run(command));
});
