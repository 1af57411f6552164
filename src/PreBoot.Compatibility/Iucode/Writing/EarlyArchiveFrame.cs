using System.Text;

namespace PreBoot.Compatibility;

/// <summary>
/// The bytes that <c>--write-earlyfw</c> puts around the patches. They are the original's, inode numbers and all.
/// </summary>
internal sealed class EarlyArchiveFrame
{
    private const string FileName = "kernel/x86/microcode/GenuineIntel.bin";
    private const uint FolderMode = 0x41ED;
    private const uint FileMode = 0x81A4;
    private const int FirstInode = 101;
    private const int FixedHeaderSize = 110;
    private const int DataAlignment = 16;
    private const int BlockSize = 1024;

    // The last has just the length that puts the data on a 16-byte boundary.
    private static readonly string[] Folders =
        ["kernel", "kernel/x86", "kernel/x86/microcode", "kernel/x86/microcode/.enuineIntel.align.0123456789abc"];

    /// <param name="patches">What goes inside. The newest date among them dates every member.</param>
    /// <param name="isMinimal">Whether to leave out the folders and most of the padding.</param>
    public EarlyArchiveFrame(List<BundledPatch> patches, bool isMinimal)
    {
        long size = patches.Sum(patch => (long)patch.Size);
        uint time = TimeOf(patches.Max(patch => PatchCheck.IsDecimal(patch.Date) ? patch.Date : 0));
        var head = new StringBuilder();
        uint inode = FirstInode;
        foreach (string folder in isMinimal ? [] : Folders)
        {
            head.Append(Header(folder, [inode++, FolderMode, 0, 0, 2, time, 0, 3, 1]));
            head.Append('\0', Padding(head.Length, 4));
        }

        // Without the folders, NULs that count as part of the name align the data.
        int gap = Padding(head.Length + FixedHeaderSize + FileName.Length + 1, DataAlignment);
        head.Append(Header(FileName + new string('\0', gap), [inode, FileMode, 0, 0, 1, time, (uint)size, 3, 1]));
        Head = Encoding.ASCII.GetBytes(head.ToString());

        string trailer = Header("TRAILER!!!", [0, 0, 0, 0, 1, 0, 0, 0, 0]);
        int padding = Padding(Head.Length + size + trailer.Length, isMinimal ? DataAlignment : BlockSize);
        Tail = Encoding.ASCII.GetBytes(trailer + new string('\0', padding));
    }

    public byte[] Head { get; }

    public byte[] Tail { get; }

    // The fields are inode, mode, owner, group, links, time, size and the two device numbers.
    private static string Header(string name, uint[] fields) =>
        $"070701{string.Concat(fields.Select(field => $"{field:X8}"))}{0:X16}{name.Length + 1:X8}{0:X8}{name}\0";

    private static int Padding(long position, int alignment) => (int)(-position & (alignment - 1));

    // Noon of that day. Impossible months and days carry over, and what 31 bits cannot hold becomes their largest value.
    private static uint TimeOf(uint date)
    {
        (int year, int month, int day) = (Decimal(date >> 16), Decimal((date >> 8) & 0xFF), Decimal(date & 0xFF));
        return year is < 1970 or > 2038
            ? int.MaxValue
            : (uint)Math.Min(
                new DateTimeOffset(year, 1, 1, 12, 0, 0, TimeSpan.Zero).AddMonths(Math.Max(month - 1, 0)).AddDays(day - 1)
                    .ToUnixTimeSeconds(),
                int.MaxValue);

        static int Decimal(uint digits) => digits == 0 ? 0 : (Decimal(digits >> 4) * 10) + (int)(digits & 0xF);
    }
}
