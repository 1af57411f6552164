using System.Globalization;
using PreBoot.Hardware;

namespace PreBoot.Firmware.Tests;

/// <summary>Makes the calls of a recording, and writes what comes back in the recording's own notation.</summary>
internal sealed class OvmfReplay(Machine machine, IMpServices mp)
{
    private readonly List<Processor> ran = [];
    private readonly List<Processor> returned = [];
    private Dictionary<string, string> arguments = [], outputs = [];

    public static Dictionary<string, string> Pairs(string text) =>
        text.Split(' ').Select(pair => pair.Split('=')).Where(pair => pair.Length == 2)
            .ToDictionary(pair => pair[0], pair => pair[1]);

    /// <summary>Returns the row as it would have been recorded from our services.</summary>
    public async ValueTask<string> ReplayAsync(string row)
    {
        string[] fields = row.Split('\t');
        (arguments, outputs) = (Pairs(fields[4]), Pairs(fields[6]));
        ran.Clear();
        returned.Clear();
        (int Caller, EfiStatus Status, string Outputs) result = default;
        async ValueTask CallHereAsync(Processor cpu)
        {
            (EfiStatus status, string written) = await CallAsync(fields[3]);
            result = (cpu.Number, status, written);
        }

        if (fields[1] == "ap")
        {
            await mp.StartupThisApAsync(CallHereAsync, int.Parse(fields[2], CultureInfo.InvariantCulture));
        }
        else
        {
            await CallHereAsync(machine.Bsp);
        }

        string flags = string.Join(',', machine.Processors.Select(cpu => (int)mp.GetProcessorInfo(cpu.Number).Value.Status));
        return string.Join(
            '\t', fields[0], fields[1], result.Caller, fields[3], fields[4], result.Status.SpecName, result.Outputs, flags);
    }

    private static string Show<T>(Out<T>? pointer) => pointer is { IsSet: true } ? $"{pointer.Value}" : "unset";

    private static string List<T>(IEnumerable<T> items, string ifEmpty = "none") =>
        items.Any() ? string.Join(',', items) : ifEmpty;

    private static string Show(Out<ProcessorInfo>? pointer) =>
        pointer is { IsSet: true, Value: var (apic, status, (package, core, thread), extended) }
        ? $"apic={apic} flags=0x{(int)status:x} package={package} core={core} thread={thread} ext="
            + (extended is { } at ? $"{at.Package},{at.Die},{at.Tile},{at.Module},{at.Core},{at.Thread}" : "unset")
        : "buffer=unset";

    private async ValueTask<(EfiStatus Status, string Outputs)> CallAsync(string service)
    {
        Out<int>? total = Pointer<int>("total"), enabled = Pointer<int>("enabled"), number = Pointer<int>("number");
        Out<ProcessorInfo>? buffer = Pointer<ProcessorInfo>("buffer");
        Out<IReadOnlyList<int>> failed = new();
        Out<bool> finished = new();
        return (service, mp) switch
        {
            ("GetNumberOfProcessors", _) =>
                (mp.GetNumberOfProcessors(total, enabled), $"total={Show(total)} enabled={Show(enabled)}"),
            ("WhoAmI", _) => (mp.WhoAmI(number), $"number={Show(number)}"),
            ("GetProcessorInfo", _) => (mp.GetProcessorInfo(Number("cpu"), buffer), Show(buffer)),
            ("EnableDisableAP", _) => (mp.EnableDisableAp(Number("cpu"), Number("enable") != 0, Health()), "-"),
            ("SwitchBSP", _) =>
                (await mp.SwitchBspAsync(Number("cpu"), Number("enable_old") != 0),
                    $"bsp={machine.Bsp.Number} bsp_apic={machine.Bsp.ApicId}"),
            ("StartupAllAPs", IMpServicesProtocol protocol) => (
                await protocol.StartupAllApsAsync(Procedure(), Number("single") != 0, null, Timeout(), failed),
                $"{WhoRan()} failed={List(failed.Value, "NULL")}"),
            ("StartupThisAP", IMpServicesProtocol protocol) => (
                await protocol.StartupThisApAsync(Procedure(), Number("cpu"), null, Timeout(), finished),
                $"{WhoRan()} finished={(finished.Value ? 1 : 0)}"),

            // A PPI has no failed list and no Finished, so the recording's are left as they are.
            ("StartupAllAPs", _) => (
                await mp.StartupAllApsAsync(Procedure(), Number("single") != 0, Timeout()), $"{WhoRan()} {Recorded("failed")}"),
            ("StartupThisAP", _) => (
                await mp.StartupThisApAsync(Procedure(), Number("cpu"), Timeout()), $"{WhoRan()} {Recorded("finished")}"),
            _ => throw new NotSupportedException(service),
        };
    }

    private string Recorded(string name) => $"{name}={outputs[name]}";

    private Out<T>? Pointer<T>(string name) => arguments.GetValueOrDefault(name) == "ptr" ? new Out<T>() : null;

    private int Number(string name) => unchecked((int)long.Parse(arguments[name], CultureInfo.InvariantCulture));

    private TimeSpan Timeout() => TimeSpan.FromMicroseconds(Number("timeout"));

    private ProcessorStatus? Health() =>
        arguments["health"] == "NULL" ? null : (ProcessorStatus)Convert.ToInt32(arguments["health"], 16);

    private Procedure? Procedure()
    {
        string kind = arguments["proc"];
        return kind == "NULL" ? null : async cpu =>
        {
            ran.Add(cpu);
            while (kind == "hang:all" || kind == $"hang:{cpu.Number}")
            {
                await cpu.PauseAsync();
            }

            returned.Add(cpu);
        };
    }

    private string WhoRan()
    {
        IEnumerable<Processor> Ordered(List<Processor> list) =>
            arguments.GetValueOrDefault("single") == "0" ? list.OrderBy(cpu => cpu.Number) : list;

        return $"ran={List(Ordered(ran).Select(cpu => cpu.Number))} ran_apic={List(Ordered(ran).Select(cpu => cpu.ApicId))} "
            + $"returned={List(Ordered(returned).Select(cpu => cpu.Number))}";
    }
}
