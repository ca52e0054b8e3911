"""A model OpenFlow switch. It reads our messages with os-ken's parser, so it shares no encoding with us."""

import struct

from os_ken.ofproto import ofproto_v1_3 as of
from os_ken.ofproto import ofproto_v1_3_parser as parser

from tests.ryu_app.bench import Frame


class ModelSwitch:
    def __init__(self, dpid, name, ports, has_groups=True):
        self.dpid, self.name, self.has_groups = dpid, name, has_groups
        self.ports = dict.fromkeys(ports, True)
        self.flows, self.groups = {}, {}
        self.flow_limit = float("inf")
        self.refuses = lambda key: False
        self.changes = 0
        self.generation, self.is_slave = 0, False
        # What it does that the specification allows, or that real switches do anyway.
        self.unreadable, self.tunnels, self.rewords = set(), False, False

    def holdings(self):
        return set(self.flows), set(self.groups)

    def wipe(self):
        self.flows.clear()
        self.groups.clear()

    def obey(self, generation):
        """Another connection has become the master."""
        self.generation, self.is_slave = generation, True

    def handle(self, raw):
        """Returns the replies, and the (port, frame) pairs to send."""
        _, kind, length, xid = struct.unpack_from("!BBHI", raw)
        if kind == of.OFPT_ROLE_REQUEST:
            role, generation = struct.unpack_from("!I4xQ", raw, 8)
            if generation < self.generation:
                return [_error(xid, of.OFPET_ROLE_REQUEST_FAILED, of.OFPRRFC_STALE)], []
            self.generation, self.is_slave = generation, role == of.OFPCR_ROLE_SLAVE
            return [_message(of.OFPT_ROLE_REPLY, xid, raw[8:])], []
        if self.is_slave and kind in (of.OFPT_PACKET_OUT, of.OFPT_FLOW_MOD, of.OFPT_GROUP_MOD):
            return [_error(xid, of.OFPET_BAD_REQUEST, of.OFPBRC_IS_SLAVE)], []
        if kind == of.OFPT_PACKET_OUT:
            return [], [(parser.OFPAction.parser(raw, 24).port, Frame((), raw[40:]))]
        if kind == of.OFPT_BARRIER_REQUEST:
            return [_message(of.OFPT_BARRIER_REPLY, xid, b"")], []
        if kind == of.OFPT_MULTIPART_REQUEST:
            what = int.from_bytes(raw[8:10])
            if what in self.unreadable:
                return [_error(xid, of.OFPET_BAD_REQUEST, of.OFPBRC_EPERM)], []
            entries = self._dump(what)
            parts = [entries[start : start + 5] for start in range(0, len(entries) or 1, 5)]
            heads = [struct.pack("!HH4x", what, part is not parts[-1]) for part in parts]
            bodies = (head + b"".join(part) for head, part in zip(heads, parts, strict=True))
            return [_message(of.OFPT_MULTIPART_REPLY, xid, body) for body in bodies], []
        self.changes += 1
        if kind == of.OFPT_FLOW_MOD:
            error = self._flow_mod(parser.OFPFlowMod.parser(None, 4, kind, length, xid, raw), raw)
        else:
            error = self._group_mod(raw)
        return [_error(xid, *error)] if error else [], []

    def forward(self, in_port, frame):
        """The (port, frame) pairs that leave."""
        fields = {"in_port": in_port, "vlan_vid": frame.tags[0] | 0x1000 if frame.tags else 0}
        fields |= {"eth_dst": frame.data[:6].hex(":"), "eth_type": int.from_bytes(frame.data[12:14])}
        fields["vlan_pcp"] = frame.pcp
        matching = [key for key in self.flows if all(fields[name] == value for name, value in key[1])]
        return self._run(self.flows[max(matching)][0], in_port, frame) if matching else []

    def port_status(self, port):
        reason = of.OFPPR_MODIFY if port in self.ports else of.OFPPR_DELETE
        return _message(of.OFPT_PORT_STATUS, 0, struct.pack("!B7x", reason) + self._port(port))

    def packet_in(self, port, frame):
        match = bytearray()
        tunnel = {"tun_ipv4_src": "10.0.0.1", "tunnel_id": 5} if self.tunnels else {}
        parser.OFPMatch(in_port=port, **tunnel).serialize(match, 0)
        head = struct.pack("!IH10x", of.OFP_NO_BUFFER, len(frame.data))
        return _message(of.OFPT_PACKET_IN, 0, head + match + bytes(2) + frame.data)

    def _run(self, actions, in_port, frame):
        for action in actions:
            if action.type == of.OFPAT_PUSH_VLAN:
                frame = frame._replace(tags=(0, *frame.tags))
            elif action.type == of.OFPAT_POP_VLAN:
                frame = frame._replace(tags=frame.tags[1:])
            elif action.type == of.OFPAT_SET_FIELD and action.key == "vlan_vid":
                frame = frame._replace(tags=(action.value & 0xFFF, *frame.tags[1:]))
            elif action.type == of.OFPAT_SET_FIELD and action.key == "vlan_pcp":
                frame = frame._replace(pcp=action.value)
            elif action.type == of.OFPAT_SET_FIELD:
                at, address = 6 * (action.key == "eth_src"), bytes.fromhex(action.value.replace(":", ""))
                frame = frame._replace(data=frame.data[:at] + address + frame.data[at + 6 :])
            elif action.type == of.OFPAT_GROUP:
                live = [
                    bucket for bucket in self.groups[action.group_id][0] if self.ports.get(bucket.watch_port)
                ]
                return self._run(live[0].actions, in_port, frame) if live else []
            elif action.port != in_port:
                return [(in_port if action.port == of.OFPP_IN_PORT else action.port, frame)]
        return []

    def _flow_mod(self, mod, raw):
        key = mod.priority, tuple(sorted(mod.match.items()))
        actions = mod.instructions[0].actions if mod.instructions else []
        if mod.command == of.OFPFC_DELETE_STRICT:
            self.flows.pop(key, None)
        elif any(action.type == of.OFPAT_GROUP and action.group_id not in self.groups for action in actions):
            return of.OFPET_BAD_ACTION, of.OFPBAC_BAD_OUT_GROUP
        elif self.refuses(key) or (key not in self.flows and len(self.flows) >= self.flow_limit):
            return of.OFPET_FLOW_MOD_FAILED, of.OFPFMFC_TABLE_FULL
        else:
            self.flows[key] = actions, self._entry(mod, actions)
        return None

    def _group_mod(self, raw):
        assert self.has_groups
        command, kind, group = struct.unpack_from("!HBxI", raw, 8)
        if command == of.OFPGC_DELETE:
            self.groups.pop(group, None)
            using = [
                k
                for k, (acts, _) in self.flows.items()
                if any(getattr(a, "group_id", 0) == group for a in acts)
            ]
            assert not using, "a group was deleted under its flows"
        elif (command == of.OFPGC_ADD) == (group in self.groups):
            return of.OFPET_GROUP_MOD_FAILED, of.OFPGMFC_GROUP_EXISTS
        else:
            buckets, start = [], 16
            while start < len(raw):
                buckets.append(parser.OFPBucket.parser(raw, start))
                start += buckets[-1].len
            self.groups[group] = buckets, struct.pack("!HBxI", len(raw) - 8, kind, group) + raw[16:]
        return None

    def _entry(self, mod, actions):
        fields = dict(mod.match.items())
        if self.rewords and "vlan_vid" in fields:
            fields["vlan_vid"] = fields["vlan_vid"], 0x1FFF
        body = bytearray()
        parser.OFPMatch(_ordered_fields=list(fields.items())[:: -1 if self.rewords else 1]).serialize(body, 0)
        for action in actions if self.rewords else ():
            if action.type == of.OFPAT_OUTPUT and action.port != of.OFPP_CONTROLLER:
                action.max_len = of.OFPCML_MAX
        if actions or self.rewords:
            parser.OFPInstructionActions(of.OFPIT_APPLY_ACTIONS, actions).serialize(body, len(body))
        counts = (48 + len(body), mod.priority, mod.idle_timeout, mod.hard_timeout, mod.cookie)
        return struct.pack("!H10xHHH6xQ16x", *counts) + body

    def _dump(self, what):
        if what == of.OFPMP_DESC:
            return [b"A model".ljust(1056, b"\0")]
        if what == of.OFPMP_PORT_DESC:
            return list(map(self._port, [of.OFPP_LOCAL, *self.ports]))
        if what == of.OFPMP_GROUP_FEATURES:
            return [struct.pack("!I36x", self.has_groups << of.OFPGT_FF)]
        return [entry for _, entry in (self.flows if what == of.OFPMP_FLOW else self.groups).values()]

    def _port(self, port):
        return struct.pack("!I12x16sII24x", port, self.name.encode(), 0, not self.ports.get(port))


def _message(kind, xid, body):
    return struct.pack("!BBHI", 4, kind, (8 + len(body)) % 65536, xid) + body


def _error(xid, kind, code):
    return _message(of.OFPT_ERROR, xid, struct.pack("!HH", kind, code))
