"""The output behind `--web`: what each address of the page answers."""

import math
import os
import socket
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, ClassVar

from phasewatch_edge.bedside.alarms.table import Record
from phasewatch_edge.bedside.bed import Bed, Output
from phasewatch_edge.bedside.log.recording import Recording
from phasewatch_edge.bedside.log.trends import Ring
from phasewatch_edge.bedside.web.history import History
from phasewatch_edge.bedside.web.messages import RefusalError, Request
from phasewatch_edge.bedside.web.review import review, trace_at
from phasewatch_edge.bedside.web.scales import Scales
from phasewatch_edge.bedside.web.scene import Scene
from phasewatch_edge.bedside.web.site import FOLDER, Site
from phasewatch_edge.bedside.web.traces import finite
from phasewatch_edge.errors import InputError
from phasewatch_edge.limits import check_heart_rate_limits

if TYPE_CHECKING:
    from phasewatch_edge.bedside.notify import Notify


class Page(Output):
    """`ring` holds the trends. The `earlier` records and the `folder` are the log's."""

    def __init__(
        self,
        bed: Bed,
        address: str,
        ring: Ring,
        earlier: list[Record],
        folder: str | None,
        notify: "Notify | None" = None,
    ) -> None:
        self._bed, self._ring, self._notify = bed, ring, notify
        self._history, self._scales = History(earlier, folder), Scales(bed)
        self._scene: Scene | None = None
        self._samples, self._sampled_at = 0, -math.inf
        # Alarm ids may start again after a restart, so an acknowledgement names its run.
        self._run = os.urandom(8).hex()
        self._recording = next((one for one in bed.outputs if isinstance(one, Recording)), None)
        routes = {path: (verb, partial(act, self)) for path, (verb, act) in self.ROUTES.items()}
        self._site = Site(address, f"{FOLDER}/page.html", routes, partial(bed.trouble, "--web"))

    @property
    def url(self) -> str:
        return self._site.url

    def take(self, record: Record) -> None:
        self._history.take(record, self._bed.recent)
        if record["event"] == "new_patient":
            self._scales.forget()

    def turn(self) -> None:
        if self._bed.recent.end != self._samples:
            self._samples, self._sampled_at = self._bed.recent.end, time.monotonic()
            self._scales.follow()
        self._history.collect()

    def close(self) -> None:
        self._site.close()

    def _state(self, request: Request) -> Record:
        scene, state = self._current_scene(), self._bed.state()
        state["scores"] = {name: finite(score) for name, score in state["scores"].items()}
        state["sample_age_seconds"] = finite(time.monotonic() - self._sampled_at)
        state |= {"run": self._run, "history": self._history.listed()}
        state |= {
            "bed": self._bed.name or socket.gethostname(),
            "subject": self._bed.subject,
            "time": time.time(),
            "notify": self._notify.state() if self._notify else None,
            "scales": self._scales.scales(),
            "values": list(map(finite, scene.recent.latest())),
        }
        if request.query.get("scene") != scene.name:
            state["scene"], news = scene.layout(), scene.news(0, 0)
        else:
            news = scene.news(request.number("since", 0), request.number("lane", 0))
        runner = self._bed.runner
        news["drift"] = runner.drift_correction(scene.portrait_channel)
        news["spectra"] = runner.spectra()
        is_vf = any(one["active"] and one["condition"] == "vf" for one in state["alarms"])
        news["beats"] = [
            [round(self._bed.pipeline.detection.samples - seconds * runner.rate), is_ventricular]
            for seconds, is_ventricular in ([] if is_vf else runner.beats())
        ]
        return state | {"news": news}

    def _current_scene(self) -> Scene:
        runner, recent, scene = self._bed.runner, self._bed.recent, self._scene
        model, channels = runner.model, self._bed.channels
        # The detection loop may be halfway through a change of runner.
        is_fed = runner.width == len(recent.channels) == len(channels)
        is_old = scene and (scene.model, scene.recent, scene.channels) != (model, recent, channels)
        if scene is None or (is_fed and is_old):
            scene = self._scene = Scene(runner, recent, channels if is_fed else recent.channels)
        return scene

    def _strip(self, request: Request) -> Record:
        names = [channel.name for channel in self._bed.recent.channels]
        alarm_id, is_whole = request.number("id"), request.number("whole", 0) > 0
        if strip := self._history.strip(alarm_id, names, whole=is_whole):
            return strip
        raise RefusalError(404, "that alarm is no longer kept; see the log")

    def _acknowledge(self, request: Request) -> None:
        newest = request.number("id")
        if request.query.get("run") != self._run:
            raise RefusalError(409, "that is not this run of the monitor; read /state again")
        self._bed.alarms.acknowledge(newest)

    def _pause(self, _: Request) -> None:
        self._bed.alarms.pause()

    def _resume(self, _: Request) -> None:
        self._bed.alarms.resume()

    def _relearn(self, _: Request) -> None:
        if refusal := self._bed.runner.relearner.refusal():
            raise RefusalError(409, f"cannot relearn: {refusal}")
        self._bed.soon(lambda: self._bed.runner.relearner.begin())

    def _undo_relearn(self, _: Request) -> None:
        self._bed.soon(lambda: self._bed.runner.relearner.undo())

    def _review(self, _: Request) -> Record:
        return review(self._ring, self._bed.clock.now()) | {
            "alarms": self._history.listed(whole=True)
        }

    def _trace(self, request: Request) -> Record:
        moment = request.number("at")
        if not self._recording:
            raise RefusalError(404, "no signal is kept; that takes --log, without --no-recording")
        if trace := trace_at(self._recording, moment, self._bed):
            return trace
        raise RefusalError(404, "no signal is kept of that moment")

    def _limits(self, request: Request) -> None:
        limits = request.number("low"), request.number("high")
        if not self._bed.runner.heart_rate_limits:
            raise RefusalError(409, "this model has no heart rate to limit")
        try:
            checked = check_heart_rate_limits(limits)
        except InputError as error:
            raise RefusalError(400, str(error)) from None
        self._bed.soon(lambda: self._bed.set_limits(checked))

    def _standby(self, request: Request) -> None:
        newest = request.number("id", 10**17)
        self._bed.soon(lambda: self._bed.alarms.stand_by(newest))

    def _end_standby(self, _: Request) -> None:
        self._bed.soon(self._bed.alarms.end_standby)

    def _new_patient(self, _: Request) -> None:
        self._bed.soon(self._bed.new_patient)

    def _test_sound(self, _: Request) -> None:
        self._bed.test_sound()

    def _test_notify(self, _: Request) -> None:
        if not self._notify:
            raise RefusalError(409, "this monitor has no --notify")
        self._notify.test()

    # These are stable, and docs/reference/routes.md lists them.
    ROUTES: ClassVar[dict[str, tuple[str, Callable[["Page", Request], Record | None]]]] = {
        "/state": ("GET", _state),
        "/strip": ("GET", _strip),
        "/acknowledge": ("POST", _acknowledge),
        "/pause": ("POST", _pause),
        "/resume": ("POST", _resume),
        "/relearn": ("POST", _relearn),
        "/undo-relearn": ("POST", _undo_relearn),
        "/review": ("GET", _review),
        "/trace": ("GET", _trace),
        "/limits": ("POST", _limits),
        "/standby": ("POST", _standby),
        "/end-standby": ("POST", _end_standby),
        "/new-patient": ("POST", _new_patient),
        "/test-sound": ("POST", _test_sound),
        "/test-notify": ("POST", _test_notify),
    }
