using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.Simulation;
using static PreBoot.Kernels.Tests.BootFiles;

namespace PreBoot.Kernels.Tests;

/// <summary>What a late load opens, and what it refuses. The expectations are from Linux 6.12's sources.</summary>
public sealed class LateFileTests : IDisposable
{
    private const string Name = "intel-ucode/06-5e-03";

    private static readonly AmdPatch MilanX = new SyntheticPatch(0xa00f12, 0x0a001250).ToAmd();

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [TestCase("a", "a/intel-ucode/06-5e-03.early", 0xc2)]
    [TestCase("b/intel-ucode", "b/intel-ucode/06-5e-03.early", 0xc2)]
    [TestCase("c", "c/06-55-04", 0xc2)]
    [TestCase("d", "d/intel-ucode/06-5e-03", 0xf0)]
    [TestCase("e/", "e/06-5e-03", 0xf0)]
    [TestCase("f", "f/any-name.bin", 0xf0)]
    public void From_a_firmware_folder_Linux_opens_one_file_by_name(string path, string file, int final)
    {
        folder.Write(file, Safe(0xf0));

        BootSession session = Load(path, Machine());

        Assert.That(session.Revisions, Has.All.EqualTo(final));
        Assert.That(session.Report().Failures.Select(failure => failure.Cause),
            final == 0xf0 ? Is.Empty : Has.One.Contains($"no {Name}"));
    }

    [TestCase("g", 0xe1, "updates/6.12.1", "updates", "6.12.1", ".")]
    [TestCase("h", 0xe1, "updates", "6.12.1", ".")]
    [TestCase("i", 0xe1, "6.12.1", ".")]
    [TestCase("j", 0xe2, "6.12.2", ".")]
    public void The_folders_are_tried_in_the_kernels_order(string root, int final, params string[] places)
    {
        foreach ((int index, string place) in places.Index())
        {
            folder.Write($"{root}/{place}/{Name}", Safe(0xe1 + (uint)index));
        }

        Assert.That(Load(root, Machine(), KernelBuild.OfLinux("6.12.1")).Revisions, Has.All.EqualTo(final));
    }

    [Test]
    public void A_compressed_file_is_opened()
    {
        folder.Write($"k/{Name}.zst", (Tool.Require("zstd", "zstd") with { Input = Safe(0xf0) }).Succeed("-c").Bytes);

        Assert.That(Load("k", Machine()).Revisions, Has.All.EqualTo(0xf0));
    }

    [Test]
    public void One_flaw_refuses_a_whole_Intel_file([Values] bool isStray)
    {
        byte[] older = Safe(0xd0);
        folder.Write($"flawed{isStray}", [.. Safe(0xf0), .. isStray ? new byte[16] : [.. older[..^1], (byte)~older[^1]]]);

        BootSession session = Load($"flawed{isStray}", Machine());

        Assert.That(session.Revisions, Has.All.EqualTo(0xc2));
        Assert.That(session.Findings.WithCode("PB0812").Cause, Does.Contain("takes nothing from it"));
        Assert.That(Load($"flawed{isStray}", Machine(), KernelBuild.OfXen("4.17.7")).Revisions, Has.All.EqualTo(0xf0));
    }

    [Test]
    public void An_AMD_file_must_be_one_container([Values] bool isBare)
    {
        byte[] two = [.. AmdContainer.Build([Milan(0xdf)]), .. AmdContainer.Build([MilanX])];
        folder.Write($"amd{isBare}", isBare ? Milan(0xdf).Bytes.Span : two);

        BootSession session = Load($"amd{isBare}", Machine(0xa00f11, 0x0a0011db));

        Assert.That((session.Writers.Length, session.Findings.Codes()), Is.EqualTo((0, "PB0512 PB0812")));
    }

    [Test]
    public void Each_AMD_processor_gets_its_own_patch_if_any_package_is_behind([Values(0x0a0011dbu, 0x0a0011dfu)] uint first)
    {
        folder.Write("both", AmdContainer.Build([MilanX, Milan(0xdf)]));
        MachineSpec machine = Machine(0xa00f11, first);
        machine = machine with { Packages = [.. machine.Packages, .. Machine(0xa00f12, 0x0a001244).Packages] };

        BootSession session = Load("both", machine);

        Assert.That(session.Revisions.Distinct(), Is.EqualTo(new[] { 0x0a0011df, 0x0a001250 }));
        Assert.That(session.Apply(new S3Resume()).Report().Failures, Is.Empty);
    }

    [Test]
    public void Linux_compares_revisions_unsigned_late_too() => Assert.That(
        Start(new LinuxSetup(), Machine(revision: 0x8000_0001)).Apply(new LateLoad(PatchSet.Of(Skylake(0xf0)))).Writers,
            Is.Empty);

    /// <summary>The cache has 20 ways of 64-byte lines. With 4,096 sets that is 2.5 MiB for each of the two cores.</summary>
    [TestCase(0x0b00001bu, 0u, "PB0512 PB0814")]
    [TestCase(0x0b00001bu, 8192u, "PB0512 PB0814")]
    [TestCase(0x0b00001bu, 4096u, "")]
    [TestCase(0x0b000021u, 0u, "")]
    public void Erratum_BDF90_forbids_a_late_load(uint running, uint sets, string codes)
    {
        PackageSpec package = Machine(0x406f1, running).Packages[0] with
        {
            CpuidLeaves = sets == 0 ? [] : [new(4, 3, new(0x63, (19 << 22) | 63, sets - 1, 0))],
        };
        var load = new LateLoad(PatchSet.Of(new SyntheticPatch(0x406f1, 0x0b000040) { MinimumRevision = 1 }.ToIntel()));

        Assert.That(
            Start(new LinuxSetup(), Machine() with { Packages = [package] }).Apply(load).Findings.Codes(), Is.EqualTo(codes));
    }

    [TestCase("", "PB0512 PB0813")]
    [TestCase("Not all CPUs online, aborting microcode update.", "PB0808")]
    public void A_kernel_may_have_no_late_loader_or_one_that_knows_no_minimum(string message, string codes)
    {
        folder.Write("safe", Safe(0xf0));
        var build = KernelBuild.Read(new BootFile("kernel", MadeUpKernel.Linux("6.1.100 (a@b)", message)));

        Assert.That(Load("safe", Machine(), build).Findings.Codes(), Is.EqualTo(codes));
    }

    private static byte[] Safe(uint revision) => [.. Skylake(revision, minimum: 1).Bytes.Span];

    private BootSession Load(string path, MachineSpec machine, KernelBuild? build = null)
    {
        string file = folder.Write("machine.toml", $"""
            vendor = "intel"
            [[packages]]
            signature = 0x506e3
            revision = 1
            cores = 1
            [[events]]
            do = "late-load"
            microcode = "{path}"
            """);
        return Start(build?.ToSetup() ?? new LinuxSetup(), machine).Apply(MachineFile.Load(file).Events);
    }
}
