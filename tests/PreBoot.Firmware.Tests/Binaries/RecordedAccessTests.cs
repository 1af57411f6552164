using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Firmware.Tests;

/// <summary>CpuMpPei makes the accesses here that it made under QEMU, processor by processor.</summary>
[Category("Ovmf")]
public class RecordedAccessTests
{
    private const string Recording = "recorded/edk2-msrs.tsv";

    private static IEnumerable<TestCaseData> Cases => Corpus.Root is null
        ? [new TestCaseData("", 0).Ignore("Needs the recordings of OVMF: set PREBOOT_CORPUS to the corpus folder.")]
        : from name in Rows.Select(row => row[0]).Distinct()
          from bits in (int[])[32, 64]
          where bits == 32 || !name.StartsWith("load-", StringComparison.Ordinal)
          select new TestCaseData(name, bits);

    private static IEnumerable<string[]> Rows =>
        File.ReadLines(Corpus.PathOf(Recording)).Skip(1).Select(line => line.Split('\t'));

    [TestCaseSource(nameof(Cases))]
    public void Each_processor_makes_the_recorded_accesses(string name, int bits)
    {
        string[] expected =
        [
            .. Rows.Where(row => row[0] == name && row[2] != "CpuDxe").OrderBy(row => row[1], StringComparer.Ordinal)
                .Select(row => $"{row[1]} {row[3]} {row[4]} {(row[4] == "0x79" ? row[5].Split(' ', 2)[1] : row[5])}"),
        ];
        for (ulong seed = 0; seed < 2; seed++)
        {
            var log = new AccessLog(hasShadow: name != "stock");
            Boot boot = WithBuild(Describe(name), name, bits).Replace<ShadowMicrocodeModule>(() => new Spy(log));

            BootReport report = (boot with { Schedule = new Schedule(seed) }).Run();

            Assert.That(log.Lines.OrderBy(line => line[0]), Is.EqualTo(expected).And.Not.Empty, report.ToString());
        }
    }

    private static Boot WithBuild(Boot boot, string name, int bits) => name switch
    {
        "load-secboot" =>
            Debian.With(boot, Debian.Load(DebianPackage.PathOf("ovmf", "usr/share/OVMF/OVMF_CODE_4M.secboot.fd"), "CpuMpPei")),
        "load-ia32" => Debian.With(boot, Debian.Load(DebianPackage.OvmfIa32, "CpuMpPei")),
        _ => Debian.With(boot, bits),
    };

    // As the corpus describes each case.
    private static Boot Describe(string name)
    {
        static PackageSpec Package(uint signature = 0x506e3, uint revision = 0xc2, int cores = 2, int threads = 2, int id = 1) =>
            new(signature, revision, cores, threads) { PlatformId = id };

        PackageSpec[] packages = name switch
        {
            "wrong-platform" => [Package(id: 0)],
            "up-to-date" => [Package(revision: 0xf0)],
            "mixed" => [Package(0x906e9, 0x10, cores: 1), Package(0x906ea, 0x10, cores: 1)],
            "one-cpu" => [Package(cores: 1, threads: 1)],
            "amd" => [Package(0x830f10, 0x8301025, id: 0)],
            _ => [Package()],
        };
        string[] files = name switch { "no-match" => ["06-9e-09"], "mixed" => ["06-9e-09", "06-9e-0a"], _ => ["06-5e-03"] };
        var boot = new Boot(new MachineSpec(name, name == "amd" ? Vendor.Amd : Vendor.Intel, packages))
        {
            Microcode = MicrocodeReader.Read([.. files.Select(file => Path.Combine(Corpus.NewerIntelRelease, file))]),
        };
        return name switch
        {
            "bad-checksum" => boot.With(new FlashFault(0x1000) { InPatchFor = new CpuSignature(0x506e3) }),
            "refused" => boot.With(new ProcessorFault(ProcessorFaultKind.RefusesPatch, 2)),
            _ => boot,
        };
    }

    private sealed class AccessLog(bool hasShadow) : MachineObserver
    {
        public bool HasShadow => hasShadow;

        public List<string> Lines { get; } = [];

        public override void MsrAccessed(Processor cpu, MsrAccess access)
        {
            if (access.Msr == Msr.PlatformId || access.Msr == Msr.BiosSignId)
            {
                Lines.Add($"{cpu.Number} {(access.IsWrite ? "wrmsr" : "rdmsr")} 0x{access.Msr.Index:x} 0x{access.Value:x}");
            }
        }

        public override void LoadEnded(Processor cpu, LoadAttempt attempt, VirtualTime start)
        {
            string outcome = attempt.Result == LoadResult.Accepted ? "" : ", refused";
            Lines.Add($"{cpu.Number} wrmsr 0x79 (revision 0x{attempt.Patch?.Revision:x}{outcome})");
        }
    }

    /// <summary>Starts the log, and stands for the module that served the shadow PPI in the recording.</summary>
    private sealed class Spy(AccessLog log) : PeiModule, IShadowMicrocodePpi
    {
        public override async ValueTask<EfiStatus> EntryAsync(PeiServices pei)
        {
            pei.Machine.Attach(log);
            if (log.HasShadow)
            {
                await pei.InstallPpiAsync(Ppis.ShadowMicrocode, this);
            }

            return EfiStatus.Success;
        }

        public ValueTask<EfiResult<MicrocodeRegion>> ShadowMicrocodeAsync(
            FirmwareServices services, IReadOnlyCollection<CpuIdentity> processors)
        {
            // CpuMpPei lists the APs in the order in which they woke.
            IEnumerable<string> ids = processors.Select(cpu => $"0x{cpu.Signature.Value:x}/{cpu.PlatformId}").Order();
            log.Lines.Add($"{services.Cpu.Number} ppi - {processors.Count}: {string.Join(' ', ids)}");
            return new ShadowMicrocodeModule().ShadowMicrocodeAsync(services, processors);
        }
    }
}
