"""A request for a report: checked where it is asked, and made wherever suits."""

from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import IO, Literal, Protocol

import sqlalchemy as sa

from presswatch._core.kinds import kind_of
from presswatch._model.records import PressStatus, StopTest
from presswatch._model.settings.press import Press
from presswatch._reports.history import History
from presswatch._reports.particulars import Particulars
from presswatch._reports.period import Period
from presswatch._util.errors import RefusedError
from presswatch._util.translation import Translator

PeriodKind = Literal["pdf", "csv", "xlsx"]


@dataclass(frozen=True)
class CertificateRequest:
    tr: Translator
    test: StopTest
    status: PressStatus | None
    now_s: float
    particulars: Particulars = field(default_factory=Particulars)

    def __post_init__(self) -> None:
        if self.test.state == "running":
            raise RefusedError("that stop test is still running; finish or cancel it first")

    @property
    def file_name(self) -> str:
        ended = datetime.fromisoformat(str(self.test.ended_at)).astimezone(self.tr.zone)
        return f"{self.tr('stop-test')}_{self.test.press}_{ended:%Y-%m-%d_%H%M%S}.pdf"

    def write(self, out: IO[bytes], engine: sa.Engine) -> None:
        from presswatch._reports.certificate.document import write_certificate
        from presswatch._reports.certificate.stored import stored_certificate

        content = stored_certificate(
            self.tr, engine, self.test, self.status, self.now_s, self.particulars
        )
        write_certificate(out, content)


@dataclass(frozen=True)
class PeriodRequest:
    tr: Translator
    kind: PeriodKind
    press: Press
    period: Period
    now_s: float

    @classmethod
    def of(
        cls,
        tr: Translator,
        kind: PeriodKind,
        press: Press,
        days: tuple[date | None, date | None],
        now_s: float,
    ) -> "PeriodRequest":
        # The source may hold a password, and no report needs it.
        press = press.model_copy(update={"source": None, "permit": None})
        return cls(tr, kind, press, Period.of(*days, tr.zone, now_s), now_s)

    @property
    def file_name(self) -> str:
        tr = self.tr
        what = tr("period-report") if self.kind == "pdf" else tr("all-stops")
        return f"{what}_{self.press.id}_{self.period.first}_{self.period.last}.{self.kind}"

    def write(self, out: IO[bytes], engine: sa.Engine) -> None:
        from presswatch._reports.export import export_csv, export_xlsx
        from presswatch._reports.period_report import write_period_report

        if self.kind == "pdf":
            write_period_report(out, self.tr, engine, self.press, self.period, self.now_s)
            return
        stops = History(engine, self.press.id).stop_bodies(self.period.from_s, self.period.to_s)
        export = export_csv if self.kind == "csv" else export_xlsx
        export(out, self.tr, stops, kind_of(self.press).texts)


class ReportRequest(Protocol):
    """Any report. It is pickled, to be made in another process."""

    @property
    def file_name(self) -> str: ...

    def write(self, out: IO[bytes], engine: sa.Engine) -> None: ...


FormJob = Literal["columns", "test", "certificate.pdf"]


@dataclass(frozen=True)
class FormRequest:
    """A browser's form with its files, still unread: reading it is part of the work."""

    tr: Translator
    job: FormJob | CertificateRequest
    body: Path
    content_type: str
    now_s: float
    press: Press | None = None
    """One of the monitor's, in place of one that the form describes."""
