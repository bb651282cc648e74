/** `npm run fleet:schema`: writes the published JSON Schema again, after a change to any stack config. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fleetJsonSchema } from "../../../fleet/definition/jsonSchema";

writeFileSync(
  join(__dirname, "../../../fleet/fleet.schema.json"),
  JSON.stringify(fleetJsonSchema(), undefined, 2),
);
