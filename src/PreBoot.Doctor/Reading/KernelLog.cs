using System.Text;
using System.Text.RegularExpressions;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Doctor;

/// <summary>What Linux's microcode driver has logged since boot.</summary>
internal sealed partial class KernelLog
{
    public const string Device = "/dev/kmsg";

    private const string Prefix = "microcode: ";
    private const int NonBlocking = 0x800;
    private const uint MemoryDevices = 1;
    private const int MaxRecordSize = 8192;
    private const int MaxRecords = 1 << 20;

    /// <param name="text">Records of <c>/dev/kmsg</c>, or what dmesg prints.</param>
    public KernelLog(string text)
    {
        Lines =
        [
            .. text.Split('\n').Select(line => line.Split(Prefix, 2)).Where(parts => parts.Length == 2)
                .Select(parts => parts[1].Trim()).Distinct(),
        ];
        WasUpdatedEarly = Lines.Any(line => line.Contains("updated early", StringComparison.OrdinalIgnoreCase));

        // The log is a ring. That it tells of no early update means something only while it still has its first line.
        bool isWhole = text.Contains("Linux version ", StringComparison.Ordinal);
        FirmwareRevision = Find(RevisionBeforeUpdate());
        if (!WasUpdatedEarly && isWhole)
        {
            FirmwareRevision = Find(RevisionAtStart());
        }
    }

    public static KernelLog None { get; } = new("");

    public IReadOnlyList<string> Lines { get; }

    public bool WasUpdatedEarly { get; }

    /// <summary>What the boot processor ran when the kernel started, if the log says so.</summary>
    public uint? FirmwareRevision { get; }

    public IEnumerable<string> Complaints => Lines.Where(line => Complaint().IsMatch(line));

    public static KernelLog Read(SystemFiles files)
    {
        bool isDevice = files.StatusOf(Device) is { Kind: FileKind.CharacterDevice, DeviceMajor: MemoryDevices };
        return new((isDevice ? Drain(files) : files.ReadText(Device, isExpected: true)) ?? "");
    }

    // Each read gives one record, and takes it from no other reader. After the last, a blocking read would wait for more.
    private static string? Drain(SystemFiles files)
    {
        int descriptor = Libc.Open(files.Locate(Device), NonBlocking);
        if (descriptor < 0)
        {
            files.Record(Device, FileState.Denied, "permission denied");
            return null;
        }

        var text = new StringBuilder();
        Span<byte> record = stackalloc byte[MaxRecordSize];
        for (int count = 0; count < MaxRecords; count++)
        {
            nint length = Libc.Read(descriptor, record, record.Length);
            if (length > 0 && char.IsAsciiDigit((char)record[0]))
            {
                text.Append(Encoding.UTF8.GetString(record[..(int)length]));
            }
            else if (length >= 0 || ErrnoException.LastErrno != Errno.EPIPE)
            {
                // EPIPE only says that the ring has overwritten some records.
                break;
            }
        }

        _ = Libc.Close(descriptor);
        files.Record(Device, FileState.Read);
        return text.ToString();
    }

    [GeneratedRegex("updated early(?: from)?: (0x[0-9a-f]+)", RegexOptions.IgnoreCase)]
    private static partial Regex RevisionBeforeUpdate();

    [GeneratedRegex("(?:^Current revision: |^sig=.*revision=|^CPU0: patch_level=)(0x[0-9a-f]+)")]
    private static partial Regex RevisionAtStart();

    [GeneratedRegex("update failed|update to revision .* failed|No sha256 digest|digest mismatch", RegexOptions.IgnoreCase)]
    private static partial Regex Complaint();

    private uint? Find(Regex pattern) => Lines.Select(line => pattern.Match(line)).Where(match => match.Success)
        .Select(match => Hex.ParseDword(match.Groups[1].ValueSpan)).FirstOrDefault();
}
