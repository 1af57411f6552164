using PreBoot.Images;
using PreBoot.Kernels;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>Reads <c>[[events]]</c>.</summary>
internal sealed class EventReader(PackageReader packages, string path)
{
    public IEnumerable<MachineEvent> Read(TomlTable table)
    {
        int Processor() => packages.ReadProcessorNumber(table.Require("processor", "processor = 2"));

        return table.Require("do", "do = \"switch-bsp\", or another event").AsChoice<Func<IEnumerable<MachineEvent>>>(
            ("switch-bsp", () => [new SwitchBsp(Processor())]),
            ("hot-add", () => packages.Read(table).Select(package => new HotAdd(package))),
            ("hot-remove", () => [new HotRemove(packages.ReadPackageNumber(table.Require("package", "package = 1")))]),
            ("disable-ap", () => [new DisableAp(Processor())]),
            ("enable-ap", () => [new EnableAp(Processor())]),
            ("s3-resume", () => [new S3Resume()]),
            ("late-load", () => [ReadLateLoad(table)]))();
    }

    private LateLoad ReadLateLoad(TomlTable table)
    {
        string folder = Path.GetDirectoryName(path) ?? "";
        IReadOnlyList<TomlValue> names = table.Require("microcode", "microcode = \"new/intel-ucode\"").AsOneOrMore();
        string[] files = [.. names.Select(name => Path.Combine(folder, name.AsText()))];

        // Read only when the event is to run, so that the machine serves other commands without those files.
        return new LateLoad(new Lazy<PatchSet>(() => MicrocodeReader.Read(files).EnsureWhole()))
        {
            ForceMinimumRevision = table["force-minrev"]?.AsBoolean() ?? false,
            Source = new LateSource(files),
            Location = table.Location,
        };
    }
}
