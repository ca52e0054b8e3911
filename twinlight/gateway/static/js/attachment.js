// Where a new service's clients attach. A node has few client ports, so its last is shared by VLAN.

function portsOf(node, services) {
  const vlans = new Map(node.client_ports.map((port) => [port, []]));
  for (const service of services) {
    if (service.source === node.name) vlans.get(service.source_port)?.push(service.vlan);
    if (service.target === node.name) vlans.get(service.target_port)?.push(service.vlan);
  }
  const uses = [...vlans.values()];
  return {
    free: uses.filter((port) => port.length === 0).length,
    shareable: uses.filter((port) => !port.includes(null)).length,
    vlans: uses.flat(),
  };
}

/** Null, for whole ports, while that leaves each end a port for later services; else a VLAN free at both. */
export function automaticVlan(ends, services) {
  const ports = ends.map((node) => portsOf(node, services));
  if (ports.every(({ free, shareable }) => free >= 1 && shareable >= 2)) return null;
  const taken = new Set(ports.flatMap(({ vlans }) => vlans));
  let vlan = 2; // Many switches treat VLAN 1 as untagged.
  while (taken.has(vlan)) vlan += 1;
  return vlan;
}
