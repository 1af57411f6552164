using System.Text;
using CsCheck;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Compatibility.Tests;

/// <summary>Where <c>preboot iucode-tool</c> does more than the original, or something else on purpose.</summary>
internal sealed class DepartureTests : OnFakeHost
{
    private static readonly byte[] Good = Samples.Intel(Samples.Skylake, 0x11);

    [Test]
    public void A_dat_file_reads_the_same_in_any_encoding(
        [Values("utf-8", "utf-16", "utf-16BE")] string name, [Values] bool hasMark)
    {
        var encoding = Encoding.GetEncoding(name);
        string path = Files.Write(
            "a.dat", [.. hasMark ? encoding.Preamble : [], .. encoding.GetBytes(Good.AsDat().ReplaceLineEndings("\r\n"))]);

        Invoke.Iucode([path, "-w", Files.PathOf("out")]);

        Assert.That(File.ReadAllBytes(Files.PathOf("out")), Is.EqualTo(Good));
    }

    [TestCase("-S", "001/001", "001/002", "001/003")]
    [TestCase("--scan-system=exact", "001/001", "001/003")]
    [TestCase("-S -s !0x50654", "001/002", "001/003")]
    [TestCase("-s !0x50654 -S", "001/001", "001/002", "001/003")]
    public void A_scan_of_an_emulated_machine_selects_for_it(string options, params string[] expected) =>
        Assert.That(Scan(["--machine=mixed", .. options.Split(' ')]), Is.EqualTo(expected));

    [Test]
    public void An_exact_scan_without_the_driver_takes_every_stepping() =>
        Assert.That(Scan([Host.RootOption, "--scan-system=exact"]), Is.EqualTo(new[] { "001/001", "001/002", "001/003" }));

    [Test]
    public void A_scan_that_finds_no_processor_selects_everything() =>
        Assert.That(Scan([$"--root={Files.PathOf("nothing")}", "-S"]), Has.Length.EqualTo(4));

    [Test]
    public void An_upload_to_an_emulated_machine_says_what_its_processors_did()
    {
        string path = Files.Write("a", Good);

        ToolResult result = Invoke.Iucode(["--machine=mixed", Host.RootOption, "-k", path], Samples.MixedIntel);

        Assert.That((result.Status, result.Output), Is.EqualTo((0, $"""
            processors 0-3 (0x00050654 platform 1): went from 0x00000010 to 0x00000011 ({path})
            processors 4-5 (0x00050657 platform 7): no patch, still at 0x00000020

            """)));
    }

    [Test]
    public void The_default_paths_take_no_synthetic_patch([Values("-k", "-K")] string option, [Values] bool isSynthetic)
    {
        string firmware = Directory.CreateDirectory(Files.PathOf("lib/firmware/intel-ucode")).FullName;
        Directory.CreateDirectory(Files.PathOf("dev/cpu"));
        File.CreateSymbolicLink(Files.PathOf("dev/cpu/microcode"), "/dev/null");

        ToolResult result = Invoke.Iucode([Host.RootOption, option, Files.Write("a", isSynthetic ? Good : Good.Unmarked())]);

        Assert.That(
            (result.Status, result.Errors.Contains("PB1003", StringComparison.Ordinal)),
            Is.EqualTo((isSynthetic ? 2 : 0, isSynthetic)));
        Assert.That(File.Exists($"{firmware}/06-55-04"), Is.EqualTo(option == "-K" && !isSynthetic));
    }

    [Test]
    public void A_person_is_also_told_where_the_damage_is()
    {
        using var errors = new StringWriter();
        var console = new ToolConsole("iucode_tool", TextWriter.Null, errors) { IsWatched = () => true };

        new IucodeTool(console, _ => Samples.MixedIntel).Run(["-l", Files.Write("a", [.. Good, .. Good.Damaged()])]);

        Assert.That(errors.ToString(), Does.Contain("PB1001").And.Contain($"0x{Good.Length:x}"));
    }

    [Test]
    public void A_total_size_of_zero_ends_the_bundle()
    {
        ToolResult result =
            Invoke.Iucode(["--ignore-broken", "-ql", Files.Write("a", [.. Good, .. Good.With(IntelHeader.TotalSizeOffset, 0)])]);

        Assert.That(result.Output, Does.Contain("001/001"));
        Assert.That(result.Errors.Split('\n', StringSplitOptions.RemoveEmptyEntries), Has.Length.EqualTo(2));
    }

    [Test]
    public void A_search_through_nothing_but_false_headers_gives_up()
    {
        byte[] header = new SyntheticPatch(1, 1) { Size = 1 << 20 }.ToIntel().Bytes[..52].ToArray();

        ToolResult result =
            Invoke.Iucode(["-l", "-tr", Files.Write("a", [.. Enumerable.Repeat(header, 40_000).SelectMany(bytes => bytes)])]);

        Assert.That(result, Has.Property("Status").EqualTo(2).And.Property("Errors").Contains("PB1002"));
    }

    [Test]
    public void What_is_written_is_what_was_checked_even_if_the_input_has_changed_since()
    {
        var options = new IucodeOptions { Inputs = { new(Files.Write("a", Good), InputType.Binary) }, BundleFile = new("out") };
        Bundle bundle = new BundleLoader(new ToolConsole("test", TextWriter.Null, TextWriter.Null), options).Load()[0];

        Files.Write("a", [.. Good.Damaged(), 0]);

        Assert.That(bundle.Patches[0].Bytes.ToArray(), Is.EqualTo(Good));
    }

    [Test]
    public void An_output_that_is_not_committed_leaves_the_old_file_and_nothing_else()
    {
        string path = Files.Write("out/kept", "old");

        using (var staging = new Staging())
        {
            staging.Write(path, permissions: null, file => file.Write(Good));
            Assert.That(() => staging.Commit(overwrite: false), Throws.TypeOf<ErrnoException>());
        }

        Assert.That(Directory.GetFiles(Files.PathOf("out")).Select(File.ReadAllText), Is.EqualTo(new[] { "old" }));
    }

    [Test]
    public void No_damage_gives_anything_but_a_status()
    {
        byte[] extended =
            new SyntheticPatch(Samples.CascadeLake, 1) { ExtendedTargets = [new(new(0x50656), 1)] }.ToIntel().Bytes.ToArray();
        Gen<int> place = Gen.OneOf(Gen.Int[0, 11], Gen.Int[504, 523]);
        Gen<uint> value = Gen.OneOf(Gen.UInt, Gen.OneOfConst(0u, 1u, 4u, 48u, 1024u, 4096u, uint.MaxValue - 3));

        Gen.Select(Gen.Select(place, value).Array[1, 4], Gen.Int[0, 4096], Gen.OneOfConst("-tb", "-tr", "-td")).Holds(damage =>
        {
            byte[] bytes = [.. extended, .. Good];
            Array.ForEach(damage.Item1, edit => Dwords.Write(bytes, edit.Item1 * 4, edit.Item2));
            string path = Files.Write("a", bytes.AsSpan(0, Math.Min(damage.Item2 * 2, bytes.Length)));
            return Invoke.Iucode(["--ignore-broken", "--no-strict-checks", "-Ll", damage.Item3, path]).Status == 0;
        });
    }

    private string[] Scan(string[] options)
    {
        uint[] signatures = [Samples.Skylake, 0x50656, Samples.CascadeLake, 0x606a6];
        string path = Files.Write("all", [.. signatures.SelectMany(signature => Samples.Intel(signature, 1))]);
        string listing = Invoke.Iucode([.. options, "-ql", path], Samples.MixedIntel).Output;
        return [.. listing.Split('\n')[1..^1].Select(line => line[2..9])];
    }
}
