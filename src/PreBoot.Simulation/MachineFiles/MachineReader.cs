using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>Reads the top level of a machine file.</summary>
internal sealed class MachineReader(string path)
{
    private static readonly (string, Scope)[] Scopes =
        [("thread", Scope.Thread), ("core", Scope.Core), ("package", Scope.Package), ("platform", Scope.Platform)];

    public MachineDefinition Read(TomlTable root)
    {
        MachineFile.CheckFormat(root);
        string name = root["name"]?.AsText() ?? Path.GetFileNameWithoutExtension(path);
        Vendor vendor =
            root.Require("vendor", "vendor = \"intel\" or \"amd\"").AsChoice(("intel", Vendor.Intel), ("amd", Vendor.Amd));
        var packages = new PackageReader(vendor);
        root.Require("packages", "a [[packages]] table").AsOneOrMore();
        HashSet<Msr> declared = [];
        var spec = new MachineSpec(name, vendor, [.. root.ReadEach("packages", packages.Read).SelectMany(alike => alike)])
        {
            UpdateScope = root["update-scope"]?.AsChoice(vendor == Vendor.Intel ? Scopes : Scopes[..2]) ?? Scope.Core,
            MemorySize = ReadMemorySize(root["memory-mib"]),
            Msrs = root.ReadEach("msrs", table => ReadMsr(table, declared)),
            Registers = RegisterReader.ReadAll(root),
        };

        if (spec.HasConflictingRevisions)
        {
            throw MachineFileErrors.Contradiction(
                root.Peek("update-scope")!.Location,
                "like packages start on different revisions",
                "With this update scope they share one engine, which has one revision.",
                "Give them the same revision, or make the scope \"package\".");
        }

        // Events come before faults and expectations, which may name processors that are hot-added.
        return new MachineDefinition(spec)
        {
            Description = root["description"]?.AsText() ?? "",
            MaxProcessors = root["max-processors"]?.AsInt(spec.ProcessorCount, MachineSpec.MaxProcessors)
                ?? MachineSpec.MaxProcessors,
            Events = [.. root.ReadEach("events", new EventReader(packages, path).Read).SelectMany(events => events)],
            Faults = root.ReadEach("faults", new FaultReader(packages).Read),
            Expectations = root.ReadEach("expect", table => ReadExpectation(table, packages)),
        };
    }

    private static long ReadMemorySize(TomlValue? mebibytes) =>
        mebibytes is null ? PhysicalMemory.MaxSize : (long)mebibytes.AsInt(0, (int)(PhysicalMemory.MaxSize >> 20)) << 20;

    private static MsrDefinition ReadMsr(TomlTable table, HashSet<Msr> declared)
    {
        TomlValue index = table.Require("index", "index = 0x774");
        var msr = new Msr(index.AsDword());
        if (!declared.Add(msr) || BuiltInMsrs.All.Any(builtIn => builtIn.Msr == msr))
        {
            throw index.Refuse("an MSR that is neither built in nor declared above");
        }

        return new MsrDefinition(msr, table["name"]?.AsText() ?? msr.ToString(), table["scope"]?.AsChoice(Scopes) ?? Scope.Thread)
        {
            ResetValue = table["value"]?.AsQword() ?? 0,
        };
    }

    private static Expectation ReadExpectation(TomlTable table, PackageReader packages)
    {
        if (table["finding"] is { } finding)
        {
            return finding.AsText().ToUpperInvariant() is ['P', 'B', _, _, _, _] code && code[2..].All(char.IsAsciiDigit)
                ? new FindingExpectation(code)
                : throw finding.Refuse("a finding code such as \"PB0510\"");
        }

        return table["bsp"] is { } bsp
            ? new BspExpectation(packages.ReadProcessorNumber(bsp))
            : new RevisionExpectation(table.Require("revision", "one of revision, finding and bsp").AsDword())
            {
                Signature = table["signature"]?.AsSignature(),
                Processors = table["processors"]?.AsOneOrMore().Select(packages.ReadProcessorNumber).ToList(),
            };
    }
}
