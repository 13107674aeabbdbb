"""Playing sounds through the system's own player, without holding up the caller."""

import shlex
import shutil
import subprocess
import tempfile
import threading
from collections import deque

from ecg_common.errors import UserError

PLAYERS = ("paplay", "pw-play", "aplay")
# Both judged.
MAX_PLAY_S = 10.0
MAX_WAITING = 3  # an alert that has had to wait longer is stale


class Speaker:
    """Plays sounds one after another. `problem` says why the last one couldn't be heard."""

    def __init__(self, player: str) -> None:
        self._commands = [_parse(player)] if player.strip() else [[name] for name in PLAYERS]
        self._waiting: deque[bytes] = deque(maxlen=MAX_WAITING)
        self._changed = threading.Condition()
        self._closed = False
        self._playing: subprocess.Popen[bytes] | None = None
        self.problem = ""
        self.played = 0
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def play(self, sound: bytes) -> None:
        """Queue the bytes of a WAV file, and return at once."""
        with self._changed:
            self._waiting.append(sound)
            self._changed.notify()

    def close(self) -> None:
        """Stop the sound that is playing, and drop those that wait."""
        with self._changed:
            self._closed = True
            if self._playing:
                self._playing.kill()
            self._changed.notify()
        self._thread.join(1.0)

    def _serve(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closed)
                if self._closed:
                    return
                sound = self._waiting.popleft()
            try:
                self.problem = self._try_players(sound)
            except OSError as error:
                self.problem = str(error)
            self.played += not self.problem

    def _try_players(self, sound: bytes) -> str:
        failures = []
        with tempfile.NamedTemporaryFile(prefix="wheelbeat-", suffix=".wav") as file:
            file.write(sound)
            file.flush()
            for command in self._commands:
                if shutil.which(command[0]):
                    if not (failure := self._run([*command, file.name])):
                        return ""
                    failures.append(f"{command[0]}: {failure}")
        if failures:
            return f"no audio device works ({'; '.join(failures)})"
        return "no audio player is installed (install alsa-utils or pulseaudio-utils)"

    def _run(self, command: list[str]) -> str:
        """Why the command failed; empty if it didn't."""
        with self._changed:
            if self._closed:
                return ""
            player = self._playing = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
            )
        with player:
            try:
                complaint = player.communicate(timeout=MAX_PLAY_S)[1].decode(errors="replace")
            except subprocess.TimeoutExpired:
                player.kill()
                return "it hung"
        if player.returncode == 0:
            return ""
        return complaint.strip().rpartition("\n")[2][:200] or f"exit status {player.returncode}"


def _parse(player: str) -> list[str]:
    try:
        command = shlex.split(player)
    except ValueError as error:
        raise UserError(f"sound_player is not a command: {str(error).lower()}") from None
    if not shutil.which(command[0]):
        raise UserError(f"sound_player names {command[0]!r}, which isn't installed")
    return command
