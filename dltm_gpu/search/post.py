"""How a search swaps seed sets with those on GPUs and other machines, without waiting for them."""

from collections import deque

from dltm_gpu.model.graph import Indices

MOST_HELD = 3


class Post:
    """Only the latest sets are held. The search and the carrier may be on different threads."""

    def __init__(self, number: int, common_seed: int) -> None:
        self.number = number
        """Of this search among all."""
        self.common_seed = common_seed
        self.outbox: deque[Indices] = deque(maxlen=1)
        self.inbox: deque[Indices] = deque(maxlen=MOST_HELD)
        self._local = [self]

    def branch(self) -> "Post":
        """For one more search in this process. It needs no carrier."""
        other = Post(self.number + len(self._local), self.common_seed)
        other._local = self._local
        self._local.append(other)
        return other

    def swap(self, own: Indices) -> list[Indices]:
        self.outbox.append(own)
        for other in self._local:
            if other is not self:
                other.inbox.append(own)
        return emptied(self.inbox)


def emptied(box: deque[Indices]) -> list[Indices]:
    return [box.popleft() for _ in range(len(box))]
