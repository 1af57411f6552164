using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Doctor;

/// <summary>The patches that packages have put on the system for its processors, whether or not any boot gets them.</summary>
internal sealed class InstalledMicrocode
{
    public const string Folder = "/lib/firmware";

    /// <summary>Distributions keep a patch from late loading by giving it a name such as 06-4f-01.initramfs.</summary>
    private static readonly string[] EarlyOnlyEndings = [".initramfs", ".early"];

    private readonly SystemFiles files;
    private readonly Distribution distribution;
    private readonly Dictionary<Patch, string> paths = [];

    /// <param name="files">The system's files.</param>
    /// <param name="running">Its processors, which are Intel's or AMD's.</param>
    /// <param name="distribution">For remedies.</param>
    /// <param name="release">Of the kernel whose folders count.</param>
    public InstalledMicrocode(SystemFiles files, RunningSystem running, Distribution distribution, string? release)
    {
        (this.files, this.distribution) = (files, distribution);
        List<FileUse> barredBefore = [.. files.Barred];

        // A copy of a system may lack the link from /lib.
        string folder = files.StatusOf(Folder).Kind == FileKind.Missing && files.List($"/usr{Folder}") is [_, ..]
            ? $"/usr{Folder}"
            : Folder;
        string? custom = running.ValuesOf("firmware_class.path").LastOrDefault();
        foreach (CpuSignature signature in running.Processors.Select(cpu => cpu.Signature).Distinct())
        {
            var cpu = new CpuIdentity(running.Vendor!.Value, signature);
            string name = FirmwareNames.Of(cpu.Vendor, signature);
            IEnumerable<string> first = custom is null ? [] : [$"{custom.TrimEnd('/')}/{name}"];
            AddFirmware(cpu, [.. first, .. FirmwareFolder.Candidates(folder, release, cpu)], $"{folder}/{name}");
            AddOthers(cpu, BootFolder.FindEarlyImages(files));
        }

        Unread = [.. files.Barred.Except(barredBefore)];
    }

    /// <summary>Those that name the signature of one of the processors.</summary>
    public List<Patch> Patches { get; } = [];

    public List<Finding> Findings { get; } = [];

    /// <summary>What may hold more.</summary>
    public IReadOnlyList<FileUse> Unread { get; }

    /// <summary>The file of an installed patch; null for any other patch.</summary>
    public string? PathOf(Patch patch) => paths.GetValueOrDefault(patch);

    private void AddFirmware(CpuIdentity cpu, List<string> candidates, string usual)
    {
        List<string> present = candidates.FindAll(path => files.Open(path, isExpected: false) is not null);
        if (present is not [var taken, .. var hidden])
        {
            RecordAbsence(usual);

            // Generators take the whole folder.
            AddOthers(cpu, files.List(Path.GetDirectoryName(usual)!));
            return;
        }

        List<Patch> patches = Read(taken, cpu, isMicrocode: true);
        Add(taken, patches);
        AddOthers(cpu, EarlyOnlyEndings.Select(ending => usual + ending));
        foreach (string path in hidden)
        {
            List<Patch> theirs = Read(path, cpu, isMicrocode: false);
            if (theirs.Find(patch => patches.TrueForAll(rival => patch.IsNewerThan(rival.Revision))) is { } newer)
            {
                Findings.Add(DoctorFindings.Hidden(path, newer, taken));
            }
        }
    }

    // What a broken link should lead to is unknown, which is not the same as nothing being installed.
    private void RecordAbsence(string path)
    {
        if (files.FindBrokenLink(path) is { } link)
        {
            files.Record(link, FileState.Unreadable, "a link that leads to no file of this system");
            return;
        }

        _ = files.Open(path);
    }

    private void AddOthers(CpuIdentity cpu, IEnumerable<string> others)
    {
        foreach (string other in others.Where(files.IsFile))
        {
            Add(other, Read(other, cpu, isMicrocode: false));
        }
    }

    private void Add(string path, List<Patch> patches)
    {
        Patches.AddRange(patches);
        patches.ForEach(patch => paths[patch] = path);
    }

    private List<Patch> Read(string path, CpuIdentity cpu, bool isMicrocode)
    {
        PatchSet? set = files.Read(path, isExpected: true, stream =>
            BootReading.Read([BootInput.Of(path, InputFile.ReadToEnd(stream, path))]).RequireMicrocode());
        if (isMicrocode && set?.Findings.FirstOrDefault(finding => finding.Severity == Severity.Error) is { } damage)
        {
            Findings.Add(DoctorFindings.InstalledDamaged(path, damage, distribution.Install(again: true)));
        }

        return
        [
            .. (set?.Patches ?? []).Where(patch =>
                patch.Vendor == cpu.Vendor && patch.HasSignature(cpu.Signature)),
        ];
    }
}
