import { apiServerPort, ranges, type TenantPlan } from "../plan";
import { runLines } from "../support/run";

/** The words before a command that run it in a named network namespace. */
export const inNetwork = (name: string) => ["nsenter", `--net=/run/netns/${name}`];

/** Forwarding is a setting of each network namespace, so this changes nothing on the machine. */
const forward = "sysctl -qw net.ipv4.ip_forward=1";

/** Makes a tenant's VNet and node. The VNet reaches the internet through NAT, and nothing else. */
export async function connectTenant({ name, netns, publicAddress, uplinkAddress }: TenantPlan) {
  const { gatewayAddress, nodeAddress, databaseAddress } = ranges;
  await runLines(
    [],
    [
      `ip netns add ${netns.vnet}`,
      `ip netns add ${netns.node}`,
      `ip link add ${name} type veth peer name uplink netns ${netns.vnet}`,
      `ip address add ${uplinkAddress}/30 dev ${name}`,
      `ip link set ${name} up`,
      // A new namespace may inherit the machine's setting, which would join the two tenants.
      "sysctl -qw net.ipv4.ip_forward=0",
    ],
  );
  await runLines(inNetwork(netns.vnet), [
    `ip link add nodes type veth peer name eth0 netns ${netns.node}`,
    `ip address add ${publicAddress}/30 dev uplink`,
    `ip address add ${gatewayAddress}/24 dev nodes`,
    `ip address add ${databaseAddress}/32 dev lo`,
    ...["lo", "uplink", "nodes"].map((device) => `ip link set ${device} up`),
    `ip route add default via ${uplinkAddress}`,
    forward,
    "iptables -t nat -A POSTROUTING -o uplink -j MASQUERADE",
    // Lets the node and its pods, too, reach the API server by its public address.
    `iptables -t nat -A POSTROUTING -s ${nodeAddress} -d ${nodeAddress} -j MASQUERADE`,
    `iptables -t nat -A PREROUTING -d ${publicAddress} -p tcp --dport ${apiServerPort} -j DNAT --to ${nodeAddress}`,
  ]);
  await runLines(inNetwork(netns.node), [
    `ip address add ${nodeAddress}/24 dev eth0`,
    ...["lo", "eth0"].map((device) => `ip link set ${device} up`),
    `ip route add default via ${gatewayAddress}`,
    forward,
    // As with Azure CNI Overlay, pods leave the node under its address.
    `iptables -t nat -A POSTROUTING -s ${ranges.podCidr} -o eth0 -j MASQUERADE`,
  ]);
}
