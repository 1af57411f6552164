using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>The commands of <c>cpupdate</c> that work on processors. Each returns the exit status.</summary>
internal sealed class CpupdateProcessors(ToolConsole console, ProcessorDevice device, bool writes)
{
    /// <summary>Prints a line for each run of processors that are alike.</summary>
    public int Describe()
    {
        AnnounceVendor();
        List<ObservedProcessor> all = [.. device.Processors.Select(device.Identify)];
        for (int first = 0, last = 0; last < all.Count; last++)
        {
            if (last + 1 == all.Count || all[last + 1] != all[last] with { Number = all[last].Number + 1 })
            {
                DescribeRun($"Core {all[first].Number} to {all[last].Number}", all[first]);
                first = last + 1;
            }
        }

        return 0;
    }

    public int UpdateFromFile(string path)
    {
        AnnounceVendor();
        IReadOnlyList<Patch> patches = MicrocodeReader.Read(path).EnsureIntact().Patches;
        return Update(_ => patches, path, statusWithoutPatch: CpupdateTool.ProcessorFailure);
    }

    /// <summary>The first repository that has a patch for a processor supplies it, even if the other has a newer one.</summary>
    public int UpdateFromRepositories(string primary, string secondary)
    {
        string vendor = AnnounceVendor().DisplayName;
        string[] folders = [Path.Join(primary, vendor), Path.Join(secondary, vendor)];
        return Update(
            cpu => folders.Select(folder => Search(folder, cpu)).FirstOrDefault(found => found.NewestFor(cpu) is not null, []),
            $"{folders[0]} or {folders[1]}",
            statusWithoutPatch: CpupdateTool.Failure);
    }

    // The original knows only ff-mm-ss. Extended signatures and AMD's patches are found under other names.
    private IReadOnlyList<Patch> Search(string folder, CpuIdentity cpu)
    {
        string named = Path.Join(folder, cpu.Signature.FamilyModelStepping);
        string path = File.Exists(named) ? named : folder;
        console.Print(2, $"Looking in {path}");
        return Path.Exists(path) && MicrocodeReader.Read(path) is var set && (path == named || set.WithDamaged.Count > 0)
            ? set.EnsureIntact().Patches
            : [];
    }

    private int Update(Func<CpuIdentity, IReadOnlyList<Patch>> patchesFor, string source, int statusWithoutPatch)
    {
        var plan = new UpdatePlan(device, patchesFor);
        if (plan.Groups.All(group => group.Newest is null))
        {
            string kinds = string.Join(" or ", plan.Groups.Select(group => group.Identity).Distinct());
            throw new ToolFailure(statusWithoutPatch, $"no patch for {kinds} in {source}");
        }

        if (writes)
        {
            return plan.Apply(console) ? 0 : CpupdateTool.ProcessorFailure;
        }

        plan.Rehearse(console);
        console.Print(1, "This was a dry run. Add -w to update.");
        return 0;
    }

    private Vendor AnnounceVendor()
    {
        ObservedProcessor first = device.Identify(device.Processors[0]);
        Vendor vendor = first.Vendor
            ?? throw new ToolFailure(CpupdateTool.ProcessorFailure, $"{first.VendorId} processors are not supported");
        console.Print(1, $"Found CPU(s) from {vendor.DisplayName}");
        return vendor;
    }

    private void DescribeRun(string cores, ObservedProcessor cpu)
    {
        (uint raw, CpuSignature signature) = (cpu.Signature.Value, cpu.Signature);
        string flag = cpu switch
        {
            { Vendor: Vendor.Amd } => "00",
            { PlatformId: { } id } => $"{1 << id:x2}",
            _ => "??",
        };
        console.Print(2, $"{cores}: Type {(raw >> 12) & 3}  FamID {(raw >> 8) & 0xF:x}  ModID {(raw >> 4) & 0xF:x}  "
            + $"ExtFam {(raw >> 20) & 0xFF:x2}  ExtMod {(raw >> 16) & 0xF:x}");
        console.Print(1, $"{cores}: CPUID: {raw:x}  Fam {signature.Family:x2}  Mod {signature.Model:x2}  "
            + $"Step {signature.Stepping:x2}  Flag {flag} "
            + $"uCode {(cpu.Revision is { } revision ? $"{revision:x8}" : "????????")}");
    }
}
