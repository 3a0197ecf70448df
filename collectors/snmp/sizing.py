"""How much to ask an agent for at once."""

_FIRST_PATIENCE = 16
_MOST_PATIENCE = 1024
_MOST_COLUMNS = 16


class RequestSize:
    """Shrinks when an agent cannot cope, and later tries larger again. One lasts across polls."""

    def __init__(self, max_repetitions: int) -> None:
        self._most = max_repetitions
        self.repetitions = max_repetitions
        self.columns = _MOST_COLUMNS
        self.proven = False  # a request of this size has been answered
        self._successes = 0
        self._patience = _FIRST_PATIENCE
        self._on_trial = False

    def shrink(self, columns: int, repetitions: int) -> bool:
        """Go below a request that failed. False if nothing is smaller."""
        if repetitions > 1:
            self.repetitions = repetitions // 2
        elif columns > 1:
            self.columns = columns // 2
        else:
            return False
        if self._on_trial:
            self._patience = min(self._patience * 2, _MOST_PATIENCE)
        self.proven, self._on_trial, self._successes = False, False, 0
        return True

    def succeeded(self) -> None:
        self.proven = True
        self._successes += 1
        if self._successes < self._patience:
            return
        if self._on_trial:
            self._patience = _FIRST_PATIENCE
        self._successes = 0
        self._on_trial = self.columns < _MOST_COLUMNS or self.repetitions < self._most
        if self._on_trial:
            self.proven = False
            if self.columns < _MOST_COLUMNS:
                self.columns = min(self.columns * 2, _MOST_COLUMNS)
            else:
                self.repetitions = min(self.repetitions * 2, self._most)
