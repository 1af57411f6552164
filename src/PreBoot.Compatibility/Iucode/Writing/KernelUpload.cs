using PreBoot.Images;

namespace PreBoot.Compatibility;

/// <summary><c>-k</c>.</summary>
internal sealed class KernelUpload(ToolConsole console, SystemChoice system)
{
    /// <param name="path">The device, or null for the default.</param>
    /// <param name="selected">What to upload.</param>
    /// <exception cref="ToolFailure">The device cannot be opened, or refuses a patch.</exception>
    public void Send(string? path, List<Candidate> selected)
    {
        using var device = new UploadDevice(system, path);
        console.Say(1, $"Uploading selected microcodes to: {device.Name}");
        string step = "cannot open for writing";
        try
        {
            device.Open();
            if (!device.IsCharacterDevice)
            {
                throw new ToolFailure(IucodeTool.Failure, $"{device.Name}: not a character device");
            }

            step = "write error";
            List<BundledPatch> patches = BundleWriter.PatchesOf(selected, console, device.Name, "uploading");
            device.Upload(patches.ConvertAll(patch => patch.ToPatch()), console);
            console.Say(
                2, $"{device.Name}: {patches.Count} microcode entries uploaded, {patches.Sum(patch => (long)patch.Size)} bytes");
        }
        catch (ErrnoException exception)
        {
            throw new ToolFailure(IucodeTool.Failure, $"{device.Name}: {step}: {exception.Message}");
        }
    }
}
