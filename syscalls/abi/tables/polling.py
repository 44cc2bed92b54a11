"""Written by `make tables` from the Linux UAPI headers. Do not edit."""

CONSTANTS: dict[str, object] = {
    "default": {
        "events": {
            "POLLIN": 1,
            "POLLPRI": 2,
            "POLLOUT": 4,
            "POLLERR": 8,
            "POLLHUP": 16,
            "POLLNVAL": 32,
            "POLLRDNORM": 64,
            "POLLRDBAND": 128,
            "POLLWRNORM": 256,
            "POLLWRBAND": 512,
            "POLLMSG": 1024,
            "POLLREMOVE": 4096,
            "POLLRDHUP": 8192,
            "POLL_BUSY_LOOP": 32768,
        },
        "epoll_events": {
            "EPOLLIN": 1,
            "EPOLLPRI": 2,
            "EPOLLOUT": 4,
            "EPOLLERR": 8,
            "EPOLLHUP": 16,
            "EPOLLNVAL": 32,
            "EPOLLRDNORM": 64,
            "EPOLLRDBAND": 128,
            "EPOLLWRNORM": 256,
            "EPOLLWRBAND": 512,
            "EPOLLMSG": 1024,
            "EPOLLRDHUP": 8192,
            "EPOLLEXCLUSIVE": 268435456,
            "EPOLLWAKEUP": 536870912,
            "EPOLLONESHOT": 1073741824,
            "EPOLLET": 2147483648,
        },
        "epoll_flags": {"EPOLL_CLOEXEC": 524288},
        "epoll_operations": {"EPOLL_CTL_ADD": 1, "EPOLL_CTL_DEL": 2, "EPOLL_CTL_MOD": 3},
    }
}
STRUCTS: dict[str, object] = {
    "default": {
        "pollfd": (8, {"fd": (0, 4, "s"), "events": (4, 2, "s"), "revents": (6, 2, "s")}),
        "epoll_event": (12, {"events": (0, 4, "u"), "data": (4, 8, "u")}),
    },
    "aarch64": {"epoll_event": (16, {"events": (0, 4, "u"), "data": (8, 8, "u")})},
}
