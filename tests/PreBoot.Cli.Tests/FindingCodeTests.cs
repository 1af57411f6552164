using System.Text.RegularExpressions;
using PreBoot.Firmware;
using PreBoot.Images;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Cli.Tests;

/// <summary>Every code is provoked by some test. Those that have no other are provoked here, as users meet them.</summary>
[Parallelizable(ParallelScope.All)]
public partial class FindingCodeTests
{
    private const string Skylake = """
        vendor = "intel"
        [[packages]]
        signature = 0x506e3
        revision = 0xc2
        cores = 2

        """;

    private const string Linux = "--os linux --initrd early.cpio";

    private static readonly SyntheticPatch Intel = new(0x506e3, 0xf0);
    private static readonly SyntheticPatch Milan = new(0xa00f11, 0x0a0011df);

    [Test]
    public void Every_code_of_the_catalogue_is_expected_by_a_test()
    {
        IEnumerable<string> expected =
            from file in Directory.GetFiles(Repository.PathOf("tests"), "*.cs", SearchOption.AllDirectories)
            from line in File.ReadLines(file)
            where !line.TrimStart().StartsWith("//", StringComparison.Ordinal) && !Denial().IsMatch(line)
            from code in QuotedCode().Matches(line)
            select code.Value;

        IEnumerable<object?> catalogue = typeof(FindingCode).GetFields().Select(field => field.GetRawConstantValue());

        Assert.That(string.Join(' ', catalogue.Except(expected)), Is.Empty);
    }

    [TestCase("PB0102", 1, "cat intel <(printf '\\2'; tail -c +2 intel) >scan; preboot verify scan")]
    [TestCase("PB0105", 1, "cat intel <(tail -c +5 intel) >headless; preboot verify headless")]
    [TestCase("PB0107", 0, "printf '\\377' | dd of=amd bs=1 seek=24 conv=notrunc; preboot list amd")]
    [TestCase("PB0108", 2, "head -c 48 intel >h; printf '\\1' | dd of=h bs=1 seek=28 conv=notrunc; "
        + "for n in {1..14}; do cat h h >g; mv g h; done; preboot list h")]
    [TestCase("PB0201", 2, "ln -s loop loop; preboot list loop")]
    [TestCase("PB0201", 2, "truncate -s 200M large; DOTNET_GCHeapHardLimit=4000000 preboot boot large")]
    [TestCase("PB0204", 2, "printf 'vendor = \"intel\"\\n\\0\\n' >nul.toml; preboot boot nul.toml")]
    [TestCase("PB0205", 0, "mkdir in; cp intel in; echo licence >in/COPYING; preboot list in")]
    [TestCase("PB0206", 0, "mkdir -p in/{intel-ucode,wifi}; cp intel in/intel-ucode/06-5e-03; preboot list in")]
    [TestCase("PB0214", 2, "preboot export intel --format bin -o - >/dev/full")]
    [TestCase("PB0216", 2, "DOTNET_GCHeapHardLimit=4000000 preboot export intel --format flash --slot-size 200M -o out")]
    [TestCase("PB0222", 1, "preboot export intel --format dat -o a.dat; echo '0xnope,' >>a.dat; preboot verify a.dat")]
    [TestCase("PB0241", 0, "preboot verify amd")]
    [TestCase("PB0242", 0, "mkdir intel-ucode; cp intel intel-ucode/06-55-04; preboot verify intel-ucode")]
    [TestCase("PB0250", 1, "preboot export intel --signature 50654 --strict --format bin -o out")]
    [TestCase("PB0252", 0, "preboot export intel amd --format bin -o out")]
    [TestCase("PB0253", 1, "preboot export odd-amd --format dat -o out")]
    [TestCase("PB0255", 2, "preboot export intel --format cpio --initrd m.toml -o out")]
    [TestCase("PB0307", 2, "preboot boot nonesuch")]
    [TestCase("PB0307", 2, "preboot boot ''")]
    [TestCase("PB0308", 2, "preboot boot intel")]
    [TestCase("PB0353", 2, "cpuinfo 4097 '' | preboot machine import -")]
    [TestCase("PB0366", 0, "cpuinfo 1 hypervisor | preboot machine import -")]
    [TestCase("PB0401", 2, "preboot boot m.toml --os linux --builtin intel")]
    [TestCase("PB0402", 2, "sed -i '1a memory-mib = 1' m.toml; preboot boot m.toml --os linux --initrd large.cpio")]
    [TestCase("PB0412", 1, "preboot boot m.toml --os linux --initrd stray.cpio")]
    [TestCase("PB0420", 1,
        $"add faults 'kind = \"never-wakes\"' 'processor = 1' 'during = \"kernel\"'; preboot boot m.toml {Linux}")]
    [TestCase("PB0421", 1, $"add faults 'kind = \"fail-allocation\"' 'owner = \"cache\"'; preboot boot m.toml {Linux}")]
    [TestCase("PB0518", 2, "add events 'do = \"late-load\"' 'microcode = \"intel\"'; preboot boot m.toml")]
    [TestCase("PB0519", 2, "preboot boot m.toml --flash m.toml")]
    [TestCase("PB0522", 1, "printf x | dd of=intel bs=1 seek=999 conv=notrunc; preboot boot m.toml --microcode intel")]
    [TestCase("PB0524", 0, "preboot boot m.toml --microcode intel --inject-faults")]
    [TestCase("PB0615", 2, "add faults 'kind = \"damage-flash\"' 'signature = 0xf41' 'offset = 0'; preboot boot m.toml")]
    [TestCase("PB0703", 2, "TMPDIR=nowhere preboot qemu --qemu /bin/true")]
    [TestCase("PB0704", 2, "add events 'do = \"s3-resume\"'; preboot qemu m.toml")]
    [TestCase("PB0713", 1, "chmod +x chatter; preboot qemu --plain --qemu ./chatter")]
    [TestCase("PB0716", 2, "preboot qemu --firmware-mode 32")]
    [TestCase("PB0903", 1, "preboot verify unsorted.rom")]
    [TestCase("PB0906", 0, "preboot export intel --format fv --slot-size 8K -o v; "
        + "dd if=intel of=v bs=1 skip=64 count=99 seek=4096 conv=notrunc; preboot verify v")]
    [TestCase("PB0910", 2, "preboot export intel --format fv --slot-size 1K -o out")]
    [TestCase("PB0911", 2, "preboot export intel amd --format fv --slot-size 200M -o out")]
    [TestCase("PB1000", 2, "preboot machine capture --root nowhere")]
    public void A_command_gives_the_code(string code, int status, string script)
    {
        const string Functions = """
            add() { printf '[[%s]]\n' "$1" >>m.toml; shift; printf '%s\n' "$@" >>m.toml; }
            cpuinfo() {
                for ((n = 0; n < $1; n++)); do
                    printf 'processor : %d\nvendor_id : GenuineIntel\ncpu family : 6\nmodel : 94\nstepping : 3\n' $n
                    printf 'physical id : 0\ncore id : %d\napicid : %d\nflags : fpu %s\n\n' $n $n "$2"
                done
            }
            """;
        using TempFolder folder = Prepare();

        ToolResult result = Shell.Run(folder, $"{Functions}\n{script}");

        Assert.That(result.Output + result.Errors, Does.Contain($" {code}: "));
        Assert.That(result.Status, Is.EqualTo(status), result.Output + result.Errors);
    }

    [Test]
    public void A_module_that_returns_a_failure_fails_the_boot() =>
        Assert.That(new Boot("desktop").With(() => new FailingModule()).Run().Failures.Codes(), Is.EqualTo("PB0505"));

    [Test]
    public void Flash_cannot_be_over_a_gibibyte()
    {
        IntelPatch large = (Intel with { Size = 1 << 20 }).ToIntel();
        var boot = new Boot("desktop") { Microcode = PatchSet.Of(Enumerable.Repeat(large, 1025)) };

        Assert.That(Assert.Throws<PreBootException>(() => boot.Run())!.Findings.Codes(), Is.EqualTo("PB0509"));
    }

    private static TempFolder Prepare()
    {
        var folder = new TempFolder();
        IntelPatch intel = Intel.ToIntel();
        folder.Write("m.toml", Skylake);
        folder.Write("chatter", """
            #!/bin/sh
            while [ "$1" != -serial ]; do shift; done
            head -c 65M /dev/zero >"${2#file:}"
            exec sleep 20
            """);
        folder.Write("intel", intel.Bytes.Span);
        folder.Write("amd", Bundle.Build([Milan.ToAmd()]));
        folder.Write("odd-amd", Bundle.Build([new SyntheticPatch(0x500f10, 0x05000029) { Size = 1383 }.ToAmd()]));
        folder.Write("early.cpio", EarlyArchive.Build([intel]));
        folder.Write("large.cpio", EarlyArchive.Build([(Intel with { Size = 2 << 20 }).ToIntel()]));
        using (FileStream stream = File.Create(folder.PathOf("stray.cpio")))
        {
            var archive = new CpioWriter(stream);
            archive.AddFile(EarlyArchive.PathOf(Vendor.Intel), [intel.Bytes, new byte[16]]);
            archive.Finish();
        }

        // The first entry becomes a startup module, type 2, and the header no longer claims a checksum.
        byte[] image = FlashBuilder.BuildImage([(Intel with { Revision = 0xe0 }).ToIntel(), intel]);
        int fit = image.AsSpan().IndexOf("_FIT_   "u8);
        (image[fit + 14], image[fit + 16 + 14]) = (0, 2);
        folder.Write("unsorted.rom", image);
        return folder;
    }

    [GeneratedRegex("(?<=\"[^\"]*)PB\\d{4}")]
    private static partial Regex QuotedCode();

    [GeneratedRegex("(Not|No|None)\\.\\w+\\(\"PB")]
    private static partial Regex Denial();

    private sealed class FailingModule : Firmware.PeiModule
    {
        public override ValueTask<EfiStatus> EntryAsync(PeiServices pei) => new(EfiStatus.InvalidParameter);
    }
}
