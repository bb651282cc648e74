import { expect } from "chai";
import { currentSurface, released } from "./surface";

describe("what has been released", () => {
  const missingFrom = (lines, wanted) => wanted.filter((line) => !lines.includes(line));
  let current;

  before(async function () {
    this.timeout(120_000);
    current = await currentSurface();
  });

  it("is all still there: exports, arguments, config keys, flags, type tokens and names", () => {
    expect(missingFrom(current, released.read())).to.deep.equal([]);
  });

  it("is recorded in full", () => {
    expect(missingFrom(released.read(), current), "run `npm run record`").to.deep.equal([]);
  });
});
