"""Links with a delay, for kernels without netem: `delay_line.py SECONDS HOST...`, run in the bridge's namespace.

A link is two TAP devices, HOST for the bridge and to-HOST for the host. Frames from a host are held back.
"""

import fcntl
import os
import select
import struct
import sys
import time
from collections import deque
from contextlib import suppress

_TUNSETIFF, _PLAIN_TAP = 0x400454CA, 0x1002


def _tap(name: str) -> int:
    descriptor = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
    fcntl.ioctl(descriptor, _TUNSETIFF, struct.pack("16sH22x", name.encode(), _PLAIN_TAP))
    return descriptor


def _deliver(descriptor: int, frame: bytes) -> None:
    with suppress(OSError):  # the link is down
        os.write(descriptor, frame)


def main(delay: float, hosts: list[str]) -> None:
    outward = {_tap(f"to-{host}"): _tap(host) for host in hosts}
    inward = {port: device for device, port in outward.items()}
    held: deque[tuple[float, int, bytes]] = deque()
    with suppress(PermissionError):  # or busy ranks would lengthen the delay
        os.nice(-15)
    print(flush=True)
    while True:
        pause = max(held[0][0] - time.monotonic(), 0) if held else None
        for descriptor in select.select([0, *outward, *inward], [], [], pause)[0]:
            if descriptor == 0:
                return
            with suppress(BlockingIOError):
                while frame := os.read(descriptor, 1 << 16):
                    if descriptor in outward:
                        held.append((time.monotonic() + delay, outward[descriptor], frame))
                    else:
                        _deliver(inward[descriptor], frame)
        while held and held[0][0] <= time.monotonic():
            _deliver(*held.popleft()[1:])


if __name__ == "__main__":
    main(float(sys.argv[1]), sys.argv[2:])
