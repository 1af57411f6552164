using System.IO.Compression;
using PreBoot.Images;
using PreBoot.Microcode;
using static PreBoot.Cli.Tests.QemuRuns;

namespace PreBoot.Cli.Tests;

/// <summary>
/// A machine, an initrd and a command line, all of which follow from a number, and the story of what was drawn.
/// </summary>
internal sealed record DifferentialCase(string Story, string Machine, byte[] Initrd, string LinuxOptions, string XenOptions)
{
    /// <summary>Of every five cases, two are Intel's, one has synthetic AMD patches, and two have AMD's own.</summary>
    public static bool NeedsCorpus(int number) => number % 5 >= 3;

    public static DifferentialCase Generate(int number)
    {
        var draw = new DifferentialDraw(number);
        Vendor vendor = number % 5 < 2 ? Vendor.Intel : Vendor.Amd;
        (string packages, byte[] file) = vendor == Vendor.Intel
            ? new DifferentialIntel(draw).Generate()
            : new DifferentialAmd(draw, NeedsCorpus(number)).Generate();
        string machine = $"vendor = \"{vendor.Key}\"\n{packages}";

        // Few synthetic patches would get past the digests, and there is more to compare behind them.
        bool skipsDigests = vendor == Vendor.Amd && draw.Chance(NeedsCorpus(number) ? 15 : 60, "no digest check");
        string linux = skipsDigests ? "microcode.amd_sha_check=off" : "";
        string xen = skipsDigests ? "no-digest-check," : "";
        byte[] initrd = Pack(draw, EarlyArchive.PathOf(vendor), file);
        string source = "scan";
        if (draw.Chance(3, "loader off"))
        {
            (linux, source) = ($"{linux} dis_ucode_ldr", "no-scan");
        }
        else if (draw.Chance(3, "a bare file"))
        {
            (initrd, source) = (file, draw.OneOf("-1", "scan", "scan,1"));
        }
        else if (draw.Chance(4, "an archive as a numbered module"))
        {
            source = draw.OneOf("1", "1,scan", "scan,2");
        }

        return new(draw.Story, machine, initrd, $"quiet {linux}".Trim(), $"ucode={xen}{source}");
    }

    private static byte[] Pack(DifferentialDraw draw, string path, byte[] file)
    {
        byte[] other = Cpio(("other", [1]));
        if (!draw.Chance(15, "an odd archive"))
        {
            return Cpio((path, file));
        }

        return draw.OneOf("dot", "longer name", "second", "behind gzip", "twice") switch
        {
            "dot" => Cpio(($"./{path}", file)),
            "longer name" => Cpio(($"{path}.old", file)),
            "second" => [.. other, .. Cpio((path, file))],
            "behind gzip" => [.. Gzip(other), .. Cpio((path, file))],
            _ => [.. Cpio((path, file[..(file.Length / 2)])), .. Cpio((path, file))],
        };
    }

    public static byte[] Gzip(byte[] content)
    {
        using var packed = new MemoryStream();
        using (var stream = new GZipStream(packed, CompressionMode.Compress))
        {
            stream.Write(content);
        }

        byte[] bytes = packed.ToArray();
        return [.. bytes, .. new byte[-bytes.Length & 3]];
    }
}
