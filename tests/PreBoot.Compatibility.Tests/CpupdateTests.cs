using PreBoot.Microcode;

namespace PreBoot.Compatibility.Tests;

internal sealed class CpupdateTests : OnFakeHost
{
    [TestCase("", 64)]
    [TestCase("-h", 64)]
    [TestCase("-z", 64)]
    [TestCase("-w", 64)]
    [TestCase("--machine= -u -w", 64)]
    [TestCase("-i -u", 1)]
    [TestCase("-I -A -c .", 1)]
    [TestCase("-c .", 1)]
    [TestCase("-I -C -S .", 1)]
    [TestCase("-V", 0)]
    public void A_command_line_ends_with_the_originals_status(string line, int status) =>
        Assert.That(
            Invoke.Cpupdate([Host.RootOption, .. line.Split(' ', StringSplitOptions.RemoveEmptyEntries)]).Status,
            Is.EqualTo(status));

    [Test]
    public void Like_processors_share_a_line() =>
        Assert.That(Invoke.Cpupdate(["--machine=m", "-i"], Samples.MixedIntel).Output, Is.EqualTo("""
        Found CPU(s) from Intel
        Core 0 to 3: CPUID: 50654  Fam 06  Mod 55  Step 04  Flag 02 uCode 00000010
        Core 4 to 5: CPUID: 50657  Fam 06  Mod 55  Step 07  Flag 80 uCode 00000020

        """));

    [Test]
    public void The_primary_repository_wins_wherever_it_has_a_patch_that_fits()
    {
        Files.Write("p/Intel/06-55-04", Samples.Intel(Samples.Skylake, 0x11));
        Files.Write("p/Intel/06-55-07", Samples.Intel(Samples.CascadeLake, 0x29, mask: 1));
        Files.Write("s/Intel/06-55-04", Samples.Intel(Samples.Skylake, 0x12));
        Files.Write("s/Intel/any-name.bin", Samples.Intel(Samples.CascadeLake, 0x21));

        ToolResult result =
            Invoke.Cpupdate(["--machine=m", "-uw", "-p", Files.PathOf("p"), "-s", Files.PathOf("s")], Samples.MixedIntel);

        Assert.That(result.Status, Is.Zero);
        Assert.That(
            result.Output,
            Does.Contain("went from 0x00000010 to 0x00000011").And.Contain("went from 0x00000020 to 0x00000021"));
    }

    [TestCase(0x0a0011d1u, "went from 0x0a0011d1 to 0x0a0011d9", true)]
    [TestCase(0x0a0011d9u, "nothing newer to load", true)]
    [TestCase(0x0a0011dbu, "went from 0x0a0011db to 0x0a0011df", false)]
    public void An_amd_processor_stays_on_its_side_of_the_signing_cutoff(uint running, string outcome, bool warns)
    {
        Files.Write(
            "usr/local/share/cpupdate/CPUMicrocodes/secondary/AMD/fam19h.bin", Samples.AmdContainerOf(0x0a0011d9, 0x0a0011df));

        ToolResult result = Invoke.Cpupdate(["--machine=m", Host.RootOption, "-uw"], Samples.Amd(running));

        Assert.That(result.Output, Does.Contain($"processors 0-3 (0x00a00f11): {outcome}"));
        Assert.That((result.Status, result.Errors.Contains("PB1006", StringComparison.Ordinal)), Is.EqualTo((0, warns)));
    }

    [TestCase(false, false, 0, 0, null)]
    [TestCase(true, true, 1, 0, "PB1003")]
    [TestCase(true, false, 255, 2048, "PB1005", Description = "Reading back shows that this revision never changes.")]
    public void The_host_is_written_only_with_w_and_a_real_patch(
        bool writes, bool isSynthetic, int status, int written, string? code)
    {
        string device = Files.Write("dev/cpu/microcode", "");
        byte[] patch = Samples.Intel(Samples.Skylake, 0x11);

        ToolResult result = Invoke.Cpupdate(
            [Host.RootOption, writes ? "-w" : "-v", "-U", Files.Write("a", isSynthetic ? patch : patch.Unmarked())]);

        Assert.That((result.Status, new FileInfo(device).Length), Is.EqualTo((status, (long)written)));
        Assert.That(result.Errors, code is null ? Is.Empty : Does.Contain(code));
    }

    [Test]
    public void An_update_that_cannot_be_decided_says_why()
    {
        string other = Files.Write("other", Samples.Intel(0x606a6, 1));
        string damaged =
            Files.Write("damaged", [.. Samples.Intel(Samples.Skylake, 0x11), .. Samples.Intel(Samples.Skylake, 0x12).Damaged()]);

        AssertFails(255, "no patch for 0x00050654 platform 1", "-U", other);
        AssertFails(1, "PB0103", "-U", damaged);
        AssertFails(1, "no patch for", "-u");
        Host.Add("GenuineIntel", (6, 0x55, 4), 0x10, platformId: null);
        AssertFails(1, "PB1004", "-U", other);
    }

    [Test]
    public void A_check_names_every_bad_file()
    {
        Files.Write("d/good", Samples.Intel(Samples.Skylake, 0x11, mask: 0xB7));
        Files.Write("d/damaged", Samples.Intel(Samples.Skylake, 0x12).Damaged());
        Files.Write("d/amd", Samples.AmdContainerOf(0x0a0011d9));

        ToolResult result = Invoke.Cpupdate(["-I", "-d", Files.PathOf("d")]);

        Assert.That(result.Status, Is.EqualTo(1));
        Assert.That(
            result.Output,
            Does.Contain("ucode rev  0x00000011\n  Flags      183 (0x000000b7)").And.Contain("1 good, 2 bad"));
        Assert.That(result.Errors, Does.Contain("d/damaged").And.Contain("d/amd"));
    }

    [Test]
    public void Extracting_and_combining_give_every_signature_its_file()
    {
        var extended =
            new SyntheticPatch(Samples.Skylake, 2) { PlatformMask = 0x80, ExtendedTargets = [new(new(Samples.CascadeLake), 1)] };
        byte[] plain = Samples.Intel(Samples.Skylake, 1, mask: 0x12), second = extended.ToIntel().Bytes.ToArray();
        Files.Write("in/both", [.. plain, .. second]);

        Assert.That(Convert("-IX", "in", "split"), Is.EqualTo(new[] { "06-55-04-12", "06-55-04-80" }));
        Assert.That(Convert("-IC", "split", "joined"), Is.EqualTo(new[] { "06-55-04", "06-55-07" }));
        Assert.That(File.ReadAllBytes(Files.PathOf("joined/06-55-04")), Is.EqualTo(plain.Concat(second)));
        Assert.That(File.ReadAllBytes(Files.PathOf("joined/06-55-07")), Is.EqualTo(second));
        AssertFails(1, "06-55-04", "-IC", "-S", Files.PathOf("split"), "-T", Files.PathOf("joined"));
    }

    [Test]
    public void Amd_patches_are_extracted_bare_and_combined_into_a_container()
    {
        byte[] container = Samples.AmdContainerOf(0x0a0011d9, 0x0a0011df);
        Files.Write("in/container", container);

        Assert.That(Convert("-AX", "in", "split"), Is.EqualTo(new[] { "19-01-01-a0011d9", "19-01-01-a0011df" }));
        Assert.That(Convert("-AC", "split", "joined"), Is.EqualTo(new[] { "microcode_amd_fam19h.bin" }));
        Assert.That(File.ReadAllBytes(Files.PathOf("joined/microcode_amd_fam19h.bin")), Is.EqualTo(container));
    }

    private string[] Convert(string options, string source, string target)
    {
        DirectoryInfo folder = Directory.CreateDirectory(Files.PathOf(target));
        Assert.That(Invoke.Cpupdate([options, "-S", Files.PathOf(source), "-T", folder.FullName]).Status, Is.Zero);
        return [.. folder.GetFiles().Select(file => file.Name).Order(StringComparer.Ordinal)];
    }

    private void AssertFails(int status, string message, params string[] arguments) =>
        Assert.That(
            Invoke.Cpupdate([Host.RootOption, .. arguments]),
            Has.Property("Status").EqualTo(status).And.Property("Errors").Contains(message));
}
