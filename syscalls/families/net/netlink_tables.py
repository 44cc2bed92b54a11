"""Written by `make tables` from netlink_tables.toml and the Linux UAPI headers. Do not edit."""

from syscalls.abi import Constants, StructTable

TYPES = Constants({"NLMSG_NOOP": 1, "NLMSG_ERROR": 2, "NLMSG_DONE": 3, "NLMSG_OVERRUN": 4})
ROUTE_TYPES = Constants(
    {
        "NLMSG_NOOP": 1,
        "NLMSG_ERROR": 2,
        "NLMSG_DONE": 3,
        "NLMSG_OVERRUN": 4,
        "RTM_NEWLINK": 16,
        "RTM_DELLINK": 17,
        "RTM_GETLINK": 18,
        "RTM_SETLINK": 19,
        "RTM_NEWADDR": 20,
        "RTM_DELADDR": 21,
        "RTM_GETADDR": 22,
        "RTM_NEWROUTE": 24,
        "RTM_DELROUTE": 25,
        "RTM_GETROUTE": 26,
        "RTM_NEWNEIGH": 28,
        "RTM_DELNEIGH": 29,
        "RTM_GETNEIGH": 30,
        "RTM_NEWRULE": 32,
        "RTM_DELRULE": 33,
        "RTM_GETRULE": 34,
        "RTM_NEWQDISC": 36,
        "RTM_DELQDISC": 37,
        "RTM_GETQDISC": 38,
        "RTM_NEWTCLASS": 40,
        "RTM_DELTCLASS": 41,
        "RTM_GETTCLASS": 42,
        "RTM_NEWTFILTER": 44,
        "RTM_DELTFILTER": 45,
        "RTM_GETTFILTER": 46,
        "RTM_NEWACTION": 48,
        "RTM_DELACTION": 49,
        "RTM_GETACTION": 50,
        "RTM_NEWPREFIX": 52,
        "RTM_NEWMULTICAST": 56,
        "RTM_DELMULTICAST": 57,
        "RTM_GETMULTICAST": 58,
        "RTM_NEWANYCAST": 60,
        "RTM_DELANYCAST": 61,
        "RTM_GETANYCAST": 62,
        "RTM_NEWNEIGHTBL": 64,
        "RTM_GETNEIGHTBL": 66,
        "RTM_SETNEIGHTBL": 67,
        "RTM_NEWNDUSEROPT": 68,
        "RTM_NEWADDRLABEL": 72,
        "RTM_DELADDRLABEL": 73,
        "RTM_GETADDRLABEL": 74,
        "RTM_GETDCB": 78,
        "RTM_SETDCB": 79,
        "RTM_NEWNETCONF": 80,
        "RTM_DELNETCONF": 81,
        "RTM_GETNETCONF": 82,
        "RTM_NEWMDB": 84,
        "RTM_DELMDB": 85,
        "RTM_GETMDB": 86,
        "RTM_NEWNSID": 88,
        "RTM_DELNSID": 89,
        "RTM_GETNSID": 90,
        "RTM_NEWSTATS": 92,
        "RTM_GETSTATS": 94,
        "RTM_SETSTATS": 95,
        "RTM_NEWCACHEREPORT": 96,
        "RTM_NEWCHAIN": 100,
        "RTM_DELCHAIN": 101,
        "RTM_GETCHAIN": 102,
        "RTM_NEWNEXTHOP": 104,
        "RTM_DELNEXTHOP": 105,
        "RTM_GETNEXTHOP": 106,
        "RTM_NEWLINKPROP": 108,
        "RTM_DELLINKPROP": 109,
        "RTM_GETLINKPROP": 110,
        "RTM_NEWVLAN": 112,
        "RTM_DELVLAN": 113,
        "RTM_GETVLAN": 114,
        "RTM_NEWNEXTHOPBUCKET": 116,
        "RTM_DELNEXTHOPBUCKET": 117,
        "RTM_GETNEXTHOPBUCKET": 118,
        "RTM_NEWTUNNEL": 120,
        "RTM_DELTUNNEL": 121,
        "RTM_GETTUNNEL": 122,
    }
)
FLAGS = Constants(
    {
        "NLM_F_REQUEST": 1,
        "NLM_F_MULTI": 2,
        "NLM_F_ACK": 4,
        "NLM_F_ECHO": 8,
        "NLM_F_DUMP_INTR": 16,
        "NLM_F_DUMP_FILTERED": 32,
    }
)
FLAGS_GET = Constants(
    {
        "NLM_F_REQUEST": 1,
        "NLM_F_MULTI": 2,
        "NLM_F_ACK": 4,
        "NLM_F_ECHO": 8,
        "NLM_F_DUMP_INTR": 16,
        "NLM_F_DUMP_FILTERED": 32,
        "NLM_F_DUMP": 768,
        "NLM_F_ROOT": 256,
        "NLM_F_MATCH": 512,
        "NLM_F_ATOMIC": 1024,
    }
)
FLAGS_NEW = Constants(
    {
        "NLM_F_REQUEST": 1,
        "NLM_F_MULTI": 2,
        "NLM_F_ACK": 4,
        "NLM_F_ECHO": 8,
        "NLM_F_DUMP_INTR": 16,
        "NLM_F_DUMP_FILTERED": 32,
        "NLM_F_REPLACE": 256,
        "NLM_F_EXCL": 512,
        "NLM_F_CREATE": 1024,
        "NLM_F_APPEND": 2048,
    }
)
FLAGS_DEL = Constants(
    {
        "NLM_F_REQUEST": 1,
        "NLM_F_MULTI": 2,
        "NLM_F_ACK": 4,
        "NLM_F_ECHO": 8,
        "NLM_F_DUMP_INTR": 16,
        "NLM_F_DUMP_FILTERED": 32,
        "NLM_F_NONREC": 256,
        "NLM_F_BULK": 512,
    }
)
FLAGS_ERROR = Constants(
    {
        "NLM_F_REQUEST": 1,
        "NLM_F_MULTI": 2,
        "NLM_F_ACK": 4,
        "NLM_F_ECHO": 8,
        "NLM_F_DUMP_INTR": 16,
        "NLM_F_DUMP_FILTERED": 32,
        "NLM_F_CAPPED": 256,
        "NLM_F_ACK_TLVS": 512,
    }
)
ATTRIBUTE_FLAGS = Constants({"NLA_F_NET_BYTEORDER": 16384, "NLA_F_NESTED": 32768})
ADDRESS_FLAGS = Constants(
    {
        "IFA_F_SECONDARY": 1,
        "IFA_F_NODAD": 2,
        "IFA_F_OPTIMISTIC": 4,
        "IFA_F_DADFAILED": 8,
        "IFA_F_HOMEADDRESS": 16,
        "IFA_F_DEPRECATED": 32,
        "IFA_F_TENTATIVE": 64,
        "IFA_F_PERMANENT": 128,
        "IFA_F_MANAGETEMPADDR": 256,
        "IFA_F_NOPREFIXROUTE": 512,
        "IFA_F_MCAUTOJOIN": 1024,
        "IFA_F_STABLE_PRIVACY": 2048,
    }
)
ADDRESS_ATTRIBUTES = Constants(
    {
        "IFA_UNSPEC": 0,
        "IFA_ADDRESS": 1,
        "IFA_LOCAL": 2,
        "IFA_LABEL": 3,
        "IFA_BROADCAST": 4,
        "IFA_ANYCAST": 5,
        "IFA_CACHEINFO": 6,
        "IFA_MULTICAST": 7,
        "IFA_FLAGS": 8,
        "IFA_RT_PRIORITY": 9,
        "IFA_TARGET_NETNSID": 10,
        "IFA_PROTO": 11,
    }
)
SCOPES = Constants(
    {
        "RT_SCOPE_UNIVERSE": 0,
        "RT_SCOPE_SITE": 200,
        "RT_SCOPE_LINK": 253,
        "RT_SCOPE_HOST": 254,
        "RT_SCOPE_NOWHERE": 255,
    }
)
LINK_FLAGS = Constants(
    {
        "IFF_UP": 1,
        "IFF_BROADCAST": 2,
        "IFF_DEBUG": 4,
        "IFF_LOOPBACK": 8,
        "IFF_POINTOPOINT": 16,
        "IFF_NOTRAILERS": 32,
        "IFF_RUNNING": 64,
        "IFF_NOARP": 128,
        "IFF_PROMISC": 256,
        "IFF_ALLMULTI": 512,
        "IFF_MASTER": 1024,
        "IFF_SLAVE": 2048,
        "IFF_MULTICAST": 4096,
        "IFF_PORTSEL": 8192,
        "IFF_AUTOMEDIA": 16384,
        "IFF_DYNAMIC": 32768,
        "IFF_LOWER_UP": 65536,
        "IFF_DORMANT": 131072,
        "IFF_ECHO": 262144,
    }
)
nlmsghdr = StructTable(
    16,
    {
        "nlmsg_len": (0, 4, "u"),
        "nlmsg_type": (4, 2, "u"),
        "nlmsg_flags": (6, 2, "u"),
        "nlmsg_seq": (8, 4, "u"),
        "nlmsg_pid": (12, 4, "u"),
    },
)
nlattr = StructTable(4, {"nla_len": (0, 2, "u"), "nla_type": (2, 2, "u")})
ifaddrmsg = StructTable(
    8,
    {
        "ifa_family": (0, 1, "u"),
        "ifa_prefixlen": (1, 1, "u"),
        "ifa_flags": (2, 1, "u"),
        "ifa_scope": (3, 1, "u"),
        "ifa_index": (4, 4, "u"),
    },
)
ifa_cacheinfo = StructTable(
    16,
    {
        "ifa_prefered": (0, 4, "u"),
        "ifa_valid": (4, 4, "u"),
        "cstamp": (8, 4, "u"),
        "tstamp": (12, 4, "u"),
    },
)
ifinfomsg = StructTable(
    16,
    {
        "ifi_family": (0, 1, "u"),
        "__ifi_pad": (1, 1, "u"),
        "ifi_type": (2, 2, "u"),
        "ifi_index": (4, 4, "s"),
        "ifi_flags": (8, 4, "u"),
        "ifi_change": (12, 4, "u"),
    },
)
