using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>What <c>--write-earlyfw</c> puts into its archive. It is the original's, inode and device numbers and all.</summary>
internal static class IucodeArchive
{
    private const int BlockSize = 1024;

    // The last has just the length that puts the data on a 16-byte boundary.
    private static readonly string[] Folders =
        ["kernel", "kernel/x86", EarlyArchive.Folder, $"{EarlyArchive.Folder}/.enuineIntel.align.0123456789abc"];

    /// <param name="stream">Where it goes.</param>
    /// <param name="patches">What goes inside. The newest date among them dates every member.</param>
    /// <param name="isMinimal">Whether to leave out the folders and most of the padding.</param>
    public static void Write(Stream stream, List<BundledPatch> patches, bool isMinimal)
    {
        (int year, int month, int day) = patches.Max(patch => patch.Date.Numbers) ?? default;
        var archive = new CpioWriter(stream, NoonOf(year, month, day)) { NextInode = 101, Device = (3, 1) };
        Array.ForEach(isMinimal ? [] : Folders, archive.AddFolder);
        archive.AddFile(EarlyArchive.PathOf(Vendor.Intel), patches.ConvertAll(patch => patch.Bytes));
        (archive.Modified, archive.Device) = (0, default);
        archive.Finish(isMinimal ? Alignment.OfPatch : BlockSize);
    }

    // Impossible months and days carry over, and what 31 bits cannot hold becomes their largest value.
    private static uint NoonOf(int year, int month, int day)
    {
        if (year is < 1970 or > 2038)
        {
            return int.MaxValue;
        }

        var newYear = new DateTimeOffset(year, 1, 1, 12, 0, 0, TimeSpan.Zero);
        return (uint)Math.Min(newYear.AddMonths(Math.Max(month - 1, 0)).AddDays(day - 1).ToUnixTimeSeconds(), int.MaxValue);
    }
}
