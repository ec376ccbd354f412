// The second step: how to reach the PLC.
import { el } from "../dom.js";
import { FieldProblem, field } from "../forms.js";
import { later, t } from "../locale.js";
import { hasTypedPassword, typePassword } from "./draft.js";
import { fieldsOf, grid, hinted, optional, redrawn, switcher } from "./fields.js";
import { PROTOCOLS, protocolOf, schemeOf } from "./protocols.js";

const PARITIES = { even: later("Even"), odd: later("Odd"), none: later("No parity") };
const FOR_ANY_PROTOCOL = ["poll_ms", "scan_ms", "input_delay_ms", "reply_ms", "lost_ms"];

export default function connection({ draft, overview }) {
  const { table } = draft;
  const { text, figure, select } = fieldsOf(table);
  const whole = (label, key, min, max, placeholder, hint) => figure(label, `source.${key}`, { ...optional, whole: true, min, max, placeholder, hint });
  const FIELDS = {
    unit: () => whole(t("Unit id"), "unit", 0, 255, 1, t("1, unless the PLC is behind a gateway.")),
    rack: () => whole(t("Rack"), "rack", 0, 7, 0),
    slot: () => whole(t("Slot of the CPU"), "slot", 0, 31, undefined, t(protocolOf(table).slotHint)),
    baud: () => whole(t("Baud rate"), "baud", 1200, 4000000, 19200),
    parity: () => select(t("Parity"), "source.parity", PARITIES),
    stop_bits: () => select(t("Stop bits"), "source.stop_bits", { 1: "1", 2: "2" }, { numeric: true }),
    username: () => {
      const known = hasTypedPassword(table.source?.url) || overview.with_password.includes(draft.base?.id);
      return [
        text(t("User at the PLC"), "source.username", { ...optional, hint: t("Leave it empty for an anonymous login.") }),
        hinted(field(t("Password at the PLC"), "password", { ...optional, type: "password", autocomplete: "new-password", maxlength: 200 }),
          known && t("Leave it empty to keep the present one. A new address needs it again.")),
      ];
    },
  };
  const input = (name) => node.querySelector(`[name=${name}]`);

  function changeProtocol(scheme) {
    const [old, next] = [protocolOf(table), PROTOCOLS[scheme]];
    const kept = old.areas && next.areas ? [...FOR_ANY_PROTOCOL, "unit", "signals", "buffer"] : FOR_ANY_PROTOCOL;
    const rest = Object.entries(table.source ?? {}).filter(([key]) => kept.includes(key));
    table.source = { url: `${scheme}://${old.label === next.label ? input("address").value : ""}`, ...Object.fromEntries(rest) };
    Object.assign(draft, { proposal: null, reached: draft.step });
  }

  const node = redrawn((redraw) => {
    const protocol = protocolOf(table);
    const names = Object.fromEntries(Object.entries(PROTOCOLS).map(([scheme, { name }]) => [scheme, name]));
    const address = { value: table.source?.url?.split("://")[1], placeholder: protocol.example, autocomplete: "off", maxlength: 200, "data-setting": "source.url" };
    return [
      el("p", t("The monitor reads this one PLC, and writes nothing to it during set-up.")),
      grid(switcher(t("Protocol"), "protocol", names, schemeOf(table), redraw, changeProtocol),
        hinted(field(t(protocol.label), "address", address), protocol.port && t("Add a colon and the port if that is not {port}.", protocol)),
        protocol.keys.map((key) => FIELDS[key]())),
    ];
  });

  function check() {
    const scheme = schemeOf(table);
    const address = input("address").value.trim().replace(`${scheme}://`, "");
    if (/[\s@]|:\/\//.test(address)) throw new FieldProblem(input("address"), t("Write only the address, as in {example}.", protocolOf(table)));
    const url = `${scheme}://${address}`;
    if (url !== table.source?.url) draft.proposal = null;
    table.source = Object.assign({ url }, table.source, { url });
    const [password, anonymous] = [input("password")?.value, !table.source.username];
    if (password && anonymous) throw new FieldProblem(input("password"), t("A password needs a user."));
    if (password || anonymous) typePassword(url, password);
  }
  return { node, check };
}
