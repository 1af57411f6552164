using CsCheck;
using PreBoot.Images;
using PreBoot.Microcode;
using static PreBoot.Images.Tests.Samples;

namespace PreBoot.Packaging.Tests;

/// <summary>Firmware folders and their tarballs. The order is that of fw_path[] in Linux's firmware loader.</summary>
public sealed class FolderTests
{
    private const string Release = "6.12.9-test";
    private const string Name = "intel-ucode/06-5e-03";

    private TempFolder folder = null!;

    [SetUp]
    public void Create() => folder = new();

    [TearDown]
    public void Delete() => folder.Dispose();

    [Test]
    public void The_first_folder_in_the_kernels_order_wins([Range(0, 3)] int first, [Values] bool isPacked)
    {
        string[] order = [$"updates/{Release}", "updates", Release, "."];
        foreach ((int index, string layer) in order.Index().Skip(first))
        {
            folder.Write($"firmware/{layer}/{Name}", Intel(0x506e3, 0xf9 - (uint)index).Raw());
        }

        PatchSet set = new PathReader([isPacked ? Pack("firmware", "-z") : folder.PathOf("firmware")], false, Release).Microcode;

        Assert.That(set.Patches.Single().Revision, Is.EqualTo(0xf9 - first));
        Assert.That(set.Findings.Labels(), Is.EqualTo(first < 3 ? ["note PB0260"] : (string[])[]));
    }

    [TestCase($"updates/{Name}", Name)]
    [TestCase(Name, $"updates/{Name}.xz")]
    public void A_stale_file_that_hides_a_newer_one_is_a_warning(string opened, string hidden)
    {
        byte[] newer = Skylake.Raw();
        folder.Write($"firmware/{opened}", Intel(0x506e3, 0xd6, 0x36).Raw());
        folder.Write($"firmware/{hidden}", Path.HasExtension(hidden) ? Compress("xz", newer) : newer);

        PatchSet set = MicrocodeReader.Read(folder.PathOf("firmware"));

        Assert.That(set.Patches.Single().Revision, Is.EqualTo(0xd6));
        Assert.That(set.Findings.Labels(), Is.EqualTo(["warning PB0260"]));
    }

    [Test]
    public void Another_kernels_folder_is_named_and_left_alone()
    {
        folder.Write($"firmware/{Name}", Intel(0x506e3, 0xd6).Raw());
        folder.Write($"firmware/{Release}/{Name}", Skylake.Raw());

        PatchSet set = MicrocodeReader.Read(folder.PathOf("firmware"));

        Assert.That(set.Patches.Single().Revision, Is.EqualTo(0xd6));
        Assert.That(set.Findings.WithCode("PB0261").Remedy, Does.EndWith($"KernelRelease {Release}"));
    }

    [Test]
    public void A_signature_whose_file_is_in_updates_is_not_missed()
    {
        folder.Write("firmware/intel-ucode/06-97-02", AlderLake.Raw());
        folder.Write("firmware/intel-ucode/06-bf-02", AlderLake.Raw());
        folder.Write("firmware/updates/intel-ucode/06-bf-02", Intel(0xb06f2, 0x3e, 0x07).Raw());

        Assert.That(VerificationReport.Of(folder.PathOf("firmware")).Findings.Labels(), Is.EqualTo(["note PB0260"]));
    }

    [TestCase("--format=gnu")]
    [TestCase("--format=pax -z")]
    [TestCase("--format=ustar -z")]
    public void A_release_tarball_reads_like_its_folder(string options)
    {
        WriteRelease();

        PatchSet packed = MicrocodeReader.Read(Pack("release", options.Split(' ')));
        PatchSet plain = MicrocodeReader.Read(folder.PathOf("release"));

        Assert.That(packed.Patches.Hashes(), Is.EqualTo(new Patch[] { Skylake, AlderLake, AlderLake }.Hashes()));
        Assert.That(packed.Findings.Select(note => note.Summary), Is.EqualTo(plain.Findings.Select(note => note.Summary)));
        Assert.That(packed.Patches[0].Origin.Source, Does.EndWith($"packed:release/{Name}"));
    }

    [Test]
    public void A_tarball_of_other_things_is_skipped_in_a_folder()
    {
        folder.Write("notes/README", "Notes.\n");
        string tarball = Pack("notes", "-z");
        folder.Write("patch", Skylake.Raw());

        Assert.That(MicrocodeReader.Read(tarball).Findings.Single().Summary, Is.EqualTo("no microcode in this tarball"));
        Assert.That(MicrocodeReader.Read(folder.Root).Findings.Labels(), Is.EqualTo(["note PB0205"]));
    }

    [Test]
    public void An_initrd_in_a_tarball_is_booted()
    {
        Patch[] newer = [Amd(0xa00f11, 0x0a0011de), Amd(0xa00f11, 0x0a0011df)];
        folder.Write("boot/initrd", Archive((AmdPath, [.. Bundle.Build([newer[0]]), .. Bundle.Build([newer[1]])])));

        Assert.That(VerificationReport.Of(Pack("boot", "-z")).Findings.Codes(Severity.Error), Is.EqualTo("PB0243"));
    }

    [Test]
    public void A_link_out_of_a_tarball_is_not_followed()
    {
        WriteRelease();
        File.CreateSymbolicLink(folder.PathOf("release/intel-ucode/06-55-04"), folder.Write("outside", Skylake.Raw()));

        Assert.That(Refusal(() => MicrocodeReader.Read(Pack("release"))).Code, Is.EqualTo("PB0263"));
    }

    [Test]
    public void A_tarball_that_is_cut_short_is_never_whole()
    {
        WriteRelease();
        byte[] tar = File.ReadAllBytes(Pack("release"));

        Gen.Int[512, tar.AsSpan().LastIndexOfAnyExcept((byte)0)].Holds(length => !Read(tar[..length]).IsWhole, cases: 100);
    }

    [Test]
    public void A_damaged_tarball_gives_findings_and_nothing_else()
    {
        WriteRelease();
        byte[] tar = File.ReadAllBytes(Pack("release", "--format=pax"));

        Gen.Select(Gen.Int[0, 11], Gen.Int[0, 200], Gen.Byte).Holds(change =>
        {
            byte[] damaged = [.. tar];
            damaged[(change.Item1 * 512) + change.Item2] = change.Item3;
            try
            {
                return Read(damaged) is { Patches.Count: > 0 } or { IsWhole: false };
            }
            catch (PreBootException refusal)
            {
                return refusal.Findings.Count > 0;
            }
        });
    }

    private void WriteRelease()
    {
        folder.Write("release/license", "Terms.\n");
        folder.Write($"release/{Name}", Skylake.Raw());
        folder.Write("release/intel-ucode/06-97-02", AlderLake.Raw());
        folder.Write("release/intel-ucode-with-caveats/06-4f-01", Intel(0x406f1, 0x0b000040).Raw());
        folder.Write("release/.github/06-55-04", "Hidden.\n");
        File.CreateSymbolicLink(folder.PathOf("release/intel-ucode/06-bf-02"), "../intel-ucode/06-97-02");
    }

    private string Pack(string name, params string[] options)
    {
        Tool.Require("tar", "tar").Succeed([.. options, "--sort=name", "-cf", folder.PathOf("packed"), "-C", folder.Root, name]);
        return folder.PathOf("packed");
    }
}
