using CsCheck;
using PreBoot.Images;
using PreBoot.Microcode;
using PreBoot.Simulation;
using static PreBoot.Kernels.Tests.BootFiles;

namespace PreBoot.Kernels.Tests;

/// <summary>Telling which kernel a file or a release is.</summary>
public class KernelBuildTests
{
    private const string Reworked = "Updated early from: ", Digests = "No sha256 digest for patch ID";

    /// <summary>What each package's configuration and source say. Point releases may add digests, but not change any.</summary>
    [TestCase("6.12", "6.12.", true, false, 79)]
    [TestCase("6.1", "6.1.", true, false, 0)]
    [TestCase("cloud", "6.1.", false, false, 0)]
    [TestCase("xen", "4.17.", true, true, 41)]
    public void Debians_kernels_are_placed(string name, string series, bool hasLoader, bool loadsLate, int digests)
    {
        var build = KernelBuild.Read(name switch
        {
            "6.12" => DebianKernel.Linux612,
            "6.1" => DebianKernel.Linux61,
            "cloud" => DebianKernel.Linux61Cloud,
            _ => DebianKernel.Xen417,
        });

        Assert.That(build.Kind, Is.EqualTo(name == "xen" ? KernelKind.Xen : KernelKind.Linux));
        Assert.That(build.Model.ToString(), Does.StartWith(series).And.Not.EndWith(".0").And.Not.EndWith(".y"));
        Assert.That((build.HasLoader, build.HasLateLoading, build.Findings.Codes()), Is.EqualTo((hasLoader, loadsLate, "")));
        IReadOnlyDictionary<uint, string> kept = DigestList.Of(build.Kind, build.Traits).Digests;
        Assert.That(kept, Has.Count.EqualTo(digests).And.SubsetOf(build.Digests.Digests));
        Assert.That(build.Traits, Is.EqualTo(hasLoader ? TraitTable.Of(build.Kind).TraitsOf(build.Model) : Traits.None));
    }

    [TestCase("6.1.0-37-amd64", "6.1.y", 0, "PB0416")]
    [TestCase("6.6.80", "6.6.80", 0, "PB0416")]
    [TestCase("6.6.81", "6.6.81", 63, "PB0416")]
    [TestCase("6.12.17-200.fc41.x86_64", "6.12.17", 0, "PB0416")]
    [TestCase("6.12.37+deb13-amd64\n", "6.12.37", 79, "PB0416")]
    [TestCase("6.13.5-arch1-1", "6.13.5", 0, "PB0416")]
    [TestCase("6.14.0-rc7", "6.14.0", 63, "PB0416")]
    [TestCase("9.1.2", "7.3.y", 79, "PB0415")]
    [TestCase("4.19.0-27-amd64", "6.12.121", 79, "PB0415")]
    [TestCase("", "6.12.121", 79, "PB0415")]
    [TestCase("99999999999.1", "6.12.121", 79, "PB0415")]
    public void A_release_alone_is_placed_or_gets_a_stand_in(string release, string model, int digests, string code)
    {
        var build = KernelBuild.OfLinux(release);

        Assert.That(
            (build.Model.ToString(), build.DigestCount, build.Findings.Codes(Severity.Note)), Is.EqualTo((model, digests, code)));
    }

    [TestCase("6.1.0-37-amd64 (a@b) (gcc 12.2.0) #1 SMP Debian 6.1.140-1 (2025-05-22)", "", "6.1.140", "")]
    [TestCase("5.15.0-91-generic (a@b) #101-Ubuntu SMP (Ubuntu 5.15.0-91.101-generic 5.15.131)", "", "5.15.131", "")]
    [TestCase("5.14.0-570.el9.x86_64 (a@b)", Reworked, "6.8.y", "PB0415")]
    [TestCase("6.1.50 (a@b)", Reworked, "6.8.y", "PB0415")]
    [TestCase("6.8.0-90-generic (a@b)", $"{Reworked}\0{Digests}", "6.12.63", "PB0415 PB0417")]
    [TestCase("6.12.70 (a@b)", "", "6.1.y", "PB0415")]
    public void Evidence_in_the_binary_counts_for_more_than_its_version(string banner, string texts, string model, string codes)
    {
        KernelBuild build = Read(MadeUpKernel.Linux(banner, texts));

        Assert.That((build.Model.ToString(), build.Findings.Codes()), Is.EqualTo((model, codes)));
        Assert.That(Start(build.ToSetup()).Findings.Codes(), Is.EqualTo($"{codes} PB0513".Trim()));
    }

    [Test]
    public void A_backported_erratum_is_found_by_its_message() =>
        Assert.That(Read(MadeUpKernel.Linux("5.15.200 (a@b)", "Erratum GNR98: skipping")).Has(Traits.SkipsGnr98));

    /// <summary>Upstream Xen has its series only in two functions, here as GCC compiles them with ENDBR64.</summary>
    [Test]
    public void An_upstream_Xen_is_placed_by_its_code()
    {
        byte[] code = Convert.FromHexString("f30f1efab804000000c3660f1f440000f30f1efab813000000c3");

        Assert.That(Read([.. MadeUpKernel.Xen(".2-pre"), .. code]).Release, Is.EqualTo("4.19.2-pre"));
        Assert.That(Read(MadeUpKernel.Xen(".2-pre")).Findings.Codes(), Is.EqualTo("PB0415"));
    }

    [Test]
    public void A_kernels_own_list_of_digests_counts()
    {
        Patch[] listed = [.. Enumerable.Range(0xd2, 8).Select(revision => Milan((byte)revision))];
        byte[] kernel = MadeUpKernel.Linux("6.12.70 (a@b)", Reworked, Digests);
        IEnumerable<byte> rows =
            listed.SelectMany(patch => BitConverter.GetBytes(patch.Revision).Concat(Convert.FromHexString(patch.Sha256)));
        KernelSetup setup = Read([.. kernel, .. new byte[-kernel.Length & 3], .. rows]).ToSetup();

        Assert.That(Boot(Milan(0xd5)), Has.All.EqualTo(0x0a0011d5));
        Assert.That(Boot(Milan(0xda)), Has.All.EqualTo(0x0a0011d1));

        uint[] Boot(Patch patch) => Start(setup with { Initrd = Archive(patch) }, Machine(0xa00f11, 0x0a0011d1)).Revisions;
    }

    [Test]
    public void A_kernels_built_in_microcode_comes_along()
    {
        byte[] elf = BuiltinFirmware.BuildObject([new NamedFile("intel-ucode/06-5e-03", [Skylake(0xd0)])]);
        KernelBuild build = Read(MadeUpKernel.LinuxAfter(elf, "6.8.12 (a@b)", Reworked));

        BootReport report = new Boot(Machine()) { Kernel = build.ToSetup() }.Run();

        Assert.That((report.Groups.Single().RevisionAfter, report.Ok), Is.EqualTo((0xd0u, true)));
        Assert.That(
            report.Phases[^1].Detail, Does.StartWith("Linux 6.8.12: early loader, no late loading, no AMD digests, built-in"));
    }

    [Test]
    public void A_kernel_without_a_loader_loads_nothing()
    {
        byte[] kernel = MadeUpKernel.Linux("6.1.100 (a@b)");
        kernel.AsSpan().Replace((byte)'/', (byte)' ');

        BootSession session = Start(Read(kernel).ToSetup() with { Initrd = Archive(Skylake(0xf0)) });

        Assert.That(session.Findings.WithCode("PB0512").Cause, Does.Contain("built without a microcode loader"));
    }

    [Test]
    public void Another_file_or_the_other_kernel_is_refused()
    {
        Assert.That(
            Assert.Throws<PreBootException>(() => Read([.. Skylake(1).Bytes.Span]))!.Findings.Codes(), Is.EqualTo("PB0414"));
        Assert.That(
            Assert.Throws<PreBootException>(() =>
                Start(new LinuxSetup { Build = KernelBuild.OfXen("4.17.5") }))!.Findings.Codes(),
            Is.EqualTo("PB0418"));
    }

    [Test]
    public void A_damaged_kernel_is_read_or_refused()
    {
        byte[] elf = BuiltinFirmware.BuildObject([new NamedFile("intel-ucode/06-5e-03", [Skylake(0xd0)])]);
        byte[][] kernels = [MadeUpKernel.LinuxAfter(elf, "6.1.0-1 (6.1.2)", Digests), MadeUpKernel.Xen("4.17.1")];
        Gen.Select(Gen.OneOfConst(kernels), Gen.Select(Gen.Int[0, 9999], Gen.Byte).List[0, 12], Gen.Int[0, 40]).Holds(input =>
        {
            byte[] bytes = input.Item1[..^input.Item3];
            input.Item2.ForEach(change => bytes[change.Item1 % bytes.Length] = change.Item2);
            try
            {
                return Read(bytes).ToString().Length > 0;
            }
            catch (PreBootException refusal)
            {
                return refusal.Findings.All(finding => finding.Location?.Source == "kernel");
            }
        });
    }

    private static KernelBuild Read(byte[] bytes) => KernelBuild.Read(new BootFile("kernel", bytes));
}
