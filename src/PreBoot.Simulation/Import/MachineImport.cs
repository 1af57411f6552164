using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>The machine file of a real machine.</summary>
/// <param name="Text">The file. Its comments repeat the notes.</param>
/// <param name="Notes">What the source did not hold, and what stands in for it.</param>
internal sealed record ImportedMachine(string Text, IReadOnlyList<Finding> Notes);

/// <summary>Makes machine files from dumps of real machines, and from this host.</summary>
internal static class MachineImport
{
    /// <summary>Reads an AIDA64 or InstLatx64 dump, the output of <c>cpuid -r</c>, or a copy of <c>/proc/cpuinfo</c>.</summary>
    /// <param name="path">The file, or <c>-</c>.</param>
    /// <param name="keepLeaves">Whether the machine file is to hold the CPUID leaves.</param>
    /// <exception cref="PreBootException">It is none of those, is damaged, or is of neither vendor.</exception>
    public static ImportedMachine FromFile(string path, bool keepLeaves = false) =>
        FromText(TextFile.Decode(InputFile.Read(path).Span, InputFile.NameOf(path)), path, keepLeaves);

    /// <inheritdoc cref="FromFile"/>
    public static ImportedMachine FromText(string text, string path, bool keepLeaves = false)
    {
        string source = InputFile.NameOf(path);
        List<ObservedProcessor> processors = new RegisterDump(source).Read(text);
        if (processors.Count == 0)
        {
            processors.AddRange(
                ProcCpuinfo.Parse(text, (line, cause) => ImportFindings.Damaged(new(source, Line: line), cause))
                    .Take(MachineSpec.MaxProcessors + 1));
        }

        string name = path != InputFile.StandardInput && Path.GetFileNameWithoutExtension(path) is [_, ..] stem
            ? stem
            : "imported";
        return processors.Count == 0
            ? throw ImportFindings.NotADump(source)
            : Describe(processors, source, $"imported from {Path.GetFileName(source)}", name, keepLeaves);
    }

    /// <summary>Reads this host. It needs no root.</summary>
    /// <exception cref="PreBootException">The host is not Linux on an Intel or AMD processor.</exception>
    public static ImportedMachine FromHost(LinuxHost host, bool keepLeaves = false) =>
        Describe(
            HostCapture.Read(host, keepLeaves),
            host.PathOf("/proc/cpuinfo"),
            "captured from the running system",
            "host",
            keepLeaves);

    private static ImportedMachine Describe(
        List<ObservedProcessor> processors, string source, string origin, string name, bool keepLeaves)
    {
        ObservedProcessor first = processors[0];
        if (first.Vendor is not { } vendor)
        {
            throw ImportFindings.OtherVendor(source, first.VendorId);
        }

        if (processors.Find(cpu => cpu.Vendor != vendor) is { } stranger)
        {
            throw ImportFindings.Damaged(
                new(source), $"It has processors from both '{first.VendorId}' and '{stranger.VendorId}'.");
        }

        var builder = new PackageBuilder();
        List<ObservedPackage> packages = builder.Build(processors);
        EnsureWithinLimits(processors.Count, packages, source);
        Finding?[] gaps =
        [
            vendor.HasPlatformIds && packages.Exists(each => each.PlatformId is null) ? ImportFindings.NoPlatformId() : null,
            packages.Exists(each => each.Revision is null) ? ImportFindings.NoRevision() : null,
            first.IsVirtual ? ImportFindings.Virtual() : null,
            keepLeaves && first.Leaves.Count == 0 ? ImportFindings.NoLeaves() : null,
        ];
        List<Finding> notes = [.. gaps.OfType<Finding>().Concat(builder.Notes).DistinctBy(note => note.Code)];

        var writer = new MachineFileWriter(vendor, keepLeaves);
        writer.WriteHeading(
            $"{Plural.Of(processors.Count, "processor")} in {Plural.Of(packages.Count, "package")}, {origin}.",
            name,
            first.Brand,
            notes);
        writer.WritePackages(packages);
        return new(writer.ToString(), notes.ConvertAll(note => note with { Location = new(source) }));
    }

    private static void EnsureWithinLimits(int processorCount, List<ObservedPackage> packages, string source)
    {
        if (processorCount > MachineSpec.MaxProcessors || packages.Count > PackageReader.MaxPackages
            || packages.Exists(package => package.CoreGroups.Any(group => group.Cores > PackageReader.MaxCores)))
        {
            throw ImportFindings.TooLarge(
                source,
                $"The limits are {MachineSpec.MaxProcessors} processors, {PackageReader.MaxPackages} packages "
                + $"and {PackageReader.MaxCores} cores in each.");
        }
    }
}
