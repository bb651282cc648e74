/** `npm run lab:exec -- <command>`: runs a command inside the world that `npm run lab` left up. */
import { defaultName, exitAfter, findWorld } from "../driver";
import { LabError } from "../support/labError";

exitAfter(async () => {
  const command = process.argv.slice(2);
  const world = await findWorld();
  if (!world) throw new LabError(`No world named "${defaultName}" is up. Start one with \`npm run lab\`.`);
  return world.run(command.length > 0 ? command : ["bash"], { cwd: process.env.INIT_CWD });
});
