import { expect } from "chai";
import { origin } from "../lab/client/origin";
import { connect, get, getSecure, openTunnel, seenBy } from "./support/client";
import { describeOnEachSquid, without } from "./support/pod";

describeOnEachSquid("destination rules", (world) => {
  /** Checks the status and the logged reason of a tunnel to each target. */
  async function expectReasons(expected, options = {}) {
    const actual = {};
    for (const target of Object.keys(expected)) {
      const { status, record } = await world.ask(connect, target, options);
      expect(status === 403, `${target} got ${status}`).to.equal(record.decision === "deny");
      actual[target] = record.decision === "would-deny" ? `would-deny ${record.reason}` : record.reason;
    }
    expect(actual).to.deep.equal(expected);
  }

  it("denies everything by default", async () => {
    await world.start({});
    await expectReasons({ "www.example.com:443": "no-allow-rule", "198.51.100.10:443": "no-allow-rule" });
  });

  describe("each way to write a rule", () => {
    before(() =>
      world.start({
        allow: [
          ...["only.example.com", "*.below.example.com", ".both.example.com", "port.example.com:8443"],
          ...["198.51.100.8/30", " HTTPS://Pasted.Example.COM./ ", "bücher.example.com", "1st.example.com"],
          ...["a.both.example.com", "*.both.example.com", "only.example.com"],
        ],
        deny: ["-n", "-x.both.example.com", "bad.both.example.com", "198.51.100.11"],
        presets: ["entra-sign-in"],
      }),
    );

    it("means what the table says", () =>
      expectReasons({
        "only.example.com:443": "allowed",
        "only.example.com:80": "allowed",
        "ONLY.example.com.:443": "allowed",
        "only.example.com:8443": "no-allow-rule",
        "a.only.example.com:443": "no-allow-rule",
        "notonly.example.com:443": "no-allow-rule",
        "below.example.com:443": "no-allow-rule",
        "a.b.below.example.com:443": "allowed",
        "both.example.com:443": "allowed",
        "z.both.example.com:443": "allowed",
        "bad.both.example.com:443": "global-deny-rule",
        "BAD.both.example.com..:443": "global-deny-rule",
        "-x.both.example.com:443": "global-deny-rule",
        "port.example.com:8443": "allowed",
        "port.example.com:443": "no-allow-rule",
        "198.51.100.10:443": "allowed",
        "198.51.100.11:443": "global-deny-rule",
        "0xc6.51.100.11:443": "global-deny-rule",
        "pasted.example.com:443": "allowed",
        "pasted.example.com:80": "no-allow-rule",
        "xn--bcher-kva.example.com:443": "allowed",
        "1st.example.com:443": "allowed",
        "login.microsoftonline.com:443": "allowed",
        // It resolves into the allowed range, but address rules are about what the request says.
        "www.example.com:443": "no-allow-rule",
      }));

    it("carries HTTP and HTTPS to the origin", async () => {
      expect(seenBy(await world.ask(get, "http://only.example.com/a")).url).to.equal("/a");
      expect(seenBy(await world.ask(getSecure, "only.example.com")).serverName).to.equal("only.example.com");
    });

    it("refuses other protocols, and the cache manager", async () => {
      for (const url of ["ftp://only.example.com:80/", "http://only.example.com/squid-internal-mgr/menu"])
        expect((await world.ask(get, url)).record).to.include({
          decision: "deny",
          reason: "unsupported-protocol",
        });
    });

    it("asks DNS about allowed names only, and never in reverse", async () => {
      world.resolver.asked.length = 0;
      await expectReasons({
        "secret-data.example.org:443": "no-allow-rule",
        "bad.both.example.com:443": "global-deny-rule",
        "203.0.113.99:443": "no-allow-rule",
        "198.51.100.10:443": "allowed",
        "fresh.both.example.com:443": "allowed",
      });
      expect((await world.ask(get, "http://more-data.example.org/")).status).to.equal(403);
      expect([...new Set(world.resolver.asked)]).to.deep.equal(["fresh.both.example.com"]);
    });
  });

  describe("private destinations", () => {
    const names = ["private", "public-first", "private-first", "private-v6", "mapped", "nat64", "loopback"];
    const spellings = [
      "10.9.9.9",
      "168364297",
      "0xa090909",
      "012.011.011.011",
      "10.9.2313",
      "[::ffff:10.9.9.9]",
    ];
    const others = [
      "[::ffff:a09:909]",
      "[2002:a09:909::]",
      "[::10.9.9.9]",
      "[::1]",
      "[::]",
      "0.0.0.0",
      "127.1",
    ];
    const targets = [...names.map((name) => `${name}.example.com`), ...spellings, ...others];
    const allRefused = Object.fromEntries(targets.map((host) => [`${host}:443`, "private-address"]));

    it("are reached when the check is taken out (control)", async () => {
      await world.start({ allow: ["*"] }, without("http_access.*deny_private_address"));
      for (const host of ["private.example.com", "mapped.example.com", ...spellings])
        (await openTunnel(`${host}:443`)).destroy();
    });

    it("are refused however they are written or resolved", async () => {
      await world.start({ allow: ["*"] });
      await expectReasons({ ...allRefused, "public-v6.example.com:443": "allowed" });
      await expectReasons({ "missing.example.com:443": "unresolved", "www.example.com:22": "no-allow-rule" });
      expect((await world.ask(get, "http://private.example.com/")).record.reason).to.equal("private-address");
    });

    it("are refused once a public name turns private", async () => {
      await world.start({ allow: ["*"], extraDirectives: ["negative_dns_ttl 1 second"] });
      await expectReasons({ "turns.example.com:443": "allowed" });
      world.resolver.answers.set("turns.example.com", ["127.0.0.1"]);
      // Nothing listens there, so a request that slipped through would end in 503.
      let status = 200;
      for (let tries = 0; status === 200 && tries < 20_000; tries++)
        ({ status } = await connect("turns.example.com:443"));
      expect(status).to.equal(403);
    });

    it("stay refused in report mode, which lets the rest through", async () => {
      await world.start({ mode: "report", allow: ["www.example.com"], deny: ["bad.example.com"] });
      await expectReasons({
        ...allRefused,
        "www.example.com:443": "allowed",
        "other.example.com:8443": "would-deny no-allow-rule",
        "bad.example.com:443": "would-deny global-deny-rule",
      });
      expect(seenBy(await get("http://other.example.com/")).site).to.equal("internet");
    });

    it("are open only to the consumer with a grant, and only within it", async () => {
      const granted = { allow: [".example.com"], allowPrivate: [`${origin.privateAddress}/32`] };
      const consumers = { granted, other: { allow: ["*"] } };
      await world.start({ identity: "linkId", consumers, linkIds: { granted: ["1"], other: ["2"] } });
      await expectReasons(
        {
          "private.example.com:443": "allowed",
          "public-first.example.com:443": "allowed",
          "elsewhere.example.com:443": "private-address",
          "loopback.example.com:443": "private-address",
          "10.9.9.9:443": "no-allow-rule",
        },
        { link: "1" },
      );
      await expectReasons({ "private.example.com:443": "private-address" }, { link: "2" });
    });
  });

  it("keeps the proxy's deny rules in force for a consumer in report mode", async () => {
    const consumers = {
      trial: { mode: "report", deny: ["own.example.com"] },
      strict: { deny: ["own.example.com"] },
    };
    const linkIds = { trial: ["1"], strict: ["2"] };
    await world.start({
      identity: "linkId",
      allow: [".example.com"],
      deny: ["bad.example.com"],
      consumers,
      linkIds,
    });
    const global = { "bad.example.com:443": "global-deny-rule", "bad.example.com:8443": "global-deny-rule" };
    await expectReasons({ ...global, "own.example.com:443": "would-deny deny-rule" }, { link: "1" });
    await expectReasons({ ...global, "own.example.com:443": "deny-rule" }, { link: "2" });
  });
});
